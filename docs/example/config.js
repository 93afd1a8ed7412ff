// The options of the two tasks. Every host takes the same ones.
exports.lint = { files: ['lib/**/*.js'], options: { node: true, esversion: 11, undef: true } };
exports.test = { files: ['test/**/*.js'] };

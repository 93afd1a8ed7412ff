// Dart Sass in the place of node-sass, whose native code does not build on this Node. It has no `nested` style.
const sass = require('sass');

const styleOf = ({ outputStyle }) => (outputStyle === 'compressed' ? outputStyle : 'expanded');

exports.info = sass.info;
exports.render = (options, done) => {
  const result = sass.renderSync({ ...options, outputStyle: styleOf(options) });
  done.call({ options: { ...options, sourceMap: options.sourceMap && `${options.outFile}.map` } }, null, result);
};

module.exports = require('../dist/plugin.js').loadPlugin;

const fs = require('node:fs');
const path = require('node:path');

/** The first program with one of these names on the PATH. */
function onPath(...names) {
  return process.env.PATH.split(path.delimiter)
    .flatMap((folder) => names.map((name) => path.join(folder, name)))
    .find(fs.existsSync);
}

module.exports = { onPath };

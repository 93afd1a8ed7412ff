// An ESLint rule: imports point down the table of folders in docs/architecture.md, and make no cycle.
// It counts every way to name a module: `import`, `import type`, `typeof import()` and `require` in a function.
const fs = require('node:fs');
const path = require('node:path');
const { preProcessFile } = require('typescript');

const SOURCE = path.join(__dirname, '../src');
const TABLE = 'the table of folders in docs/architecture.md';

/** The folders and files that the table names, from the top. */
const places = fs
  .readFileSync(path.join(SOURCE, '../docs/architecture.md'), 'utf8')
  .split('## Folders')[1]
  .split('\n## ')[0]
  .match(/^\| `[^|]*/gm)
  .flatMap((row) => [...row.matchAll(/`([^`]+)`/g)].map(([, name]) => name));

const nameOf = (file) => path.relative(SOURCE, file).replaceAll(path.sep, '/');

/** A file has the place that names it, or else that of its own folder. A nested folder needs a place of its own. */
function placeOf(file) {
  const name = nameOf(file);
  return places.indexOf(places.includes(name) ? name : `${path.posix.dirname(name)}/`);
}

function importsOf(file, text = fs.readFileSync(file, 'utf8')) {
  return preProcessFile(text, true, true)
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName, pos }) => ({ pos, imported: path.resolve(file, '..', `${fileName}.ts`) }))
    .filter(({ imported }) => fs.existsSync(imported));
}

/** A cycle that leaves a place has an import that points up, so the search stays within one. */
function leadsBack(from, to) {
  const reached = new Set([from]);
  for (const file of reached)
    for (const { imported } of importsOf(file)) if (placeOf(imported) === placeOf(to)) reached.add(imported);
  return reached.has(to);
}

module.exports = {
  create({ filename, sourceCode, report }) {
    const check = () => {
      const own = placeOf(filename);
      const refuse = (pos, message) => report({ loc: sourceCode.getLocFromIndex(pos), message });
      if (own === -1) return refuse(0, `Add the folder of ${nameOf(filename)} to ${TABLE}.`);
      for (const { pos, imported } of importsOf(filename, sourceCode.text)) {
        const place = placeOf(imported);
        if (place < own) refuse(pos, `${nameOf(imported)} is higher up in ${TABLE}.`);
        else if (place === own && leadsBack(imported, filename)) refuse(pos, `${nameOf(imported)} leads back here.`);
      }
    };
    return { Program: check };
  },
};

const fs = require('node:fs');
const path = require('node:path');
const { ROOT } = require('./project');

/** The complete examples of a page: code blocks whose first line is a comment with a file's name. */
function examplesOf(page) {
  const blocks = fs.readFileSync(path.join(ROOT, page), 'utf8').matchAll(/^```\w+\n(\/\/ ([\w.-]+\.\w+)\n[^]*?)^```/gm);
  return Object.fromEntries([...blocks].map(([, text, name]) => [name, text]));
}

module.exports = { examplesOf };

const fs = require('node:fs');
const path = require('node:path');
const { ROOT } = require('./project');

/** The complete examples of a page: code blocks whose first line is a comment with a file's name. `title` begins the heading of one section. */
function examplesOf(page, title) {
  const text = fs.readFileSync(path.join(ROOT, page), 'utf8');
  const section = title ? text.split(/^## /m).find((each) => each.startsWith(title)) : text;
  const blocks = section.matchAll(/^```\w+\n(\/\/ ([\w.-]+\.\w+)\n[^]*?)^```/gm);
  return Object.fromEntries([...blocks].map(([, code, name]) => [name, code]));
}

module.exports = { examplesOf };

/** Runs one of JSHint's reporters, or the user's, and takes what it prints. */
import path from 'node:path';
import { isFile } from '../../simplebuild/deglob';
import { resolveFromProject } from '../../simplebuild/project';
import { override } from '../../trace/hooks/override';
import { evict, isUserFile, moduleClosure } from '../../trace/modules/commonjs';
import type { Checked } from './check';

function findReporter(tool: string, name: string): string {
  const own = path.join(tool, '../../src/reporters', `${name === 'jslint' ? 'jslint_xml' : name}.js`);
  const file = isFile(own) ? own : (resolveFromProject(path.resolve(name)) ?? resolveFromProject(name));
  if (file) return file;
  throw new Error(
    `options.reporter must be one of JSHint's, such as "checkstyle", or a path, but there is no "${name}".`,
  );
}

export function formatReport(tool: string, name: string, checked: Checked[]): string {
  const file = findReporter(tool, name);
  // In a watch, the user's reporter may have been edited since the last run.
  evict([...moduleClosure([file])].filter(isUserFile));
  const { reporter } = require(file) as { reporter?: unknown };
  if (typeof reporter !== 'function') throw new Error(`${file} must export a function called "reporter".`);
  let text = '';
  const release = override(process.stdout, 'write', (chunk) => {
    text += Buffer.from(chunk).toString();
    return true;
  });
  try {
    const errors = checked.flatMap(({ file, errors }) => errors.map((error) => ({ file, error })));
    reporter(
      errors,
      checked.map(({ file, data }) => ({ ...data, file })),
      {},
    );
  } finally {
    release();
  }
  return text;
}

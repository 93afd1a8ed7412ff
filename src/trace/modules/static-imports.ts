/** What the user's ES modules import, read from their text. Node keeps that graph to itself. */
import fs from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import path from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { ancestors } from '../../files/paths';
import { stampOf, statOf } from '../../files/stamp';

const IMPORT = /(?:\bfrom|\bimport\s*\(?)\s*['"]([^'"\n]+)['"]/g;
const CODE = /\.[cm]?[jt]s$/;

const known = new Map<string, { stamp: string; imports: string[] }>();

function resolve(specifier: string, importer: string): string[] {
  const require = createRequire(importer);
  try {
    if (specifier.startsWith('.')) {
      const file = fileURLToPath(new URL(specifier, pathToFileURL(importer)));
      return [statOf(file)?.isFile() ? fs.realpathSync(file) : require.resolve(specifier)];
    }
    return isBuiltin(specifier) ? [] : [require.resolve(specifier)];
  } catch {
    // A package may export an entry for `import` alone. Its manifest then stands for it.
    const [name = ''] = /^(?:@[^/]+\/)?[\w][^/]*/.exec(specifier) ?? [];
    const manifests = ancestors(path.dirname(importer)).map((at) =>
      path.join(at, 'node_modules', name, 'package.json'),
    );
    return name ? manifests.filter((manifest) => statOf(manifest)).slice(0, 1) : [];
  }
}

/** The files that `file` names in an `import`. A name in a comment counts too, which does no harm. */
export function staticImportsOf(file: string): string[] {
  const stats = CODE.test(file) ? statOf(file) : undefined;
  if (!stats?.isFile()) return [];
  const stamp = stampOf(stats);
  if (known.get(file)?.stamp !== stamp) {
    const specifiers = [...fs.readFileSync(file, 'utf8').matchAll(IMPORT)].map(([, specifier = '']) => specifier);
    known.set(file, { stamp, imports: specifiers.flatMap((specifier) => resolve(specifier, file)) });
  }
  return known.get(file)?.imports ?? [];
}

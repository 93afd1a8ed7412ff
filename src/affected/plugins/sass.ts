/** sass-embedded compiles in a native process, where no tap sees it. Its results list the files that it loaded. */
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Internals } from '../../grunt/internals';
import { isFile } from '../../simplebuild/deglob';
import type { Recorder } from '../../trace/recorder';
import { spy } from '../../trace/hooks/override';
import { untraced } from '../../trace/hooks/untraced';
import { manifestAbove } from '../../simplebuild/project';
import type { Target, Unit } from '../../units/types';

interface Options {
  implementation?: Compiler;
  loadPaths?: string[];
}

interface Compiler {
  info?: string;
  compileAsync(file: string, options: Options): Promise<{ loadedUrls: URL[] }>;
}

const LOADS = /(?:@use|@forward|load-css\()\s*(["'][^"']+["'])|@import\s+([^;\n]+)/g;
const ENDINGS = ['.scss', '.sass', '.css', '.import.scss', '.import.sass'];

function namesLoadedBy(file: string): string[] {
  return [...fs.readFileSync(file, 'utf8').matchAll(LOADS)]
    .flatMap(([, one, several]) => (one ?? several ?? '').split(','))
    .map((name) => name.trim().replace(/^["']|["']$/g, ''))
    .filter((name) => !/^\w+[:(]/.test(name));
}

/** Every file that Sass might take for this path. */
function spellingsOf(stem: string): string[] {
  const names = /\.(?:s[ac]ss|css)$/.test(stem)
    ? [stem]
    : ENDINGS.flatMap((ending) => [stem + ending, path.join(stem, `index${ending}`)]);
  return names.flatMap((name) => [name, path.join(path.dirname(name), `_${path.basename(name)}`)]);
}

/** `loaded`, and each path where a new file would shadow one of them, or be found at last. */
function withCandidates(loaded: string[], loadPaths: string[]): string[] {
  const files = new Set(loaded);
  for (const file of files) {
    for (const name of isFile(file) ? namesLoadedBy(file) : []) {
      for (const folder of [path.dirname(file), ...loadPaths]) {
        const candidates = spellingsOf(path.resolve(folder, name));
        for (const candidate of candidates) files.add(candidate);
        if (candidates.some(isFile)) break;
      }
    }
  }
  return [...files];
}

function recording(compiler: Compiler, recorder: Recorder): Compiler {
  return {
    info: compiler.info,
    async compileAsync(source, options) {
      const loadPaths = [...(options.loadPaths ?? []), ...(process.env.SASS_PATH?.split(path.delimiter) ?? [])];
      const depend = (files: string[]): void =>
        recorder.depend(
          source,
          untraced(() => withCandidates(files, loadPaths)),
        );
      // Before as well, so that a watch knows what a failed compile was looking for.
      depend([path.resolve(source)]);
      const result = await compiler.compileAsync(source, options);
      depend(result.loadedUrls.filter((url) => url.protocol === 'file:').map((url) => fileURLToPath(url)));
      return result;
    },
  };
}

export function tapEmbeddedSass(grunt: Internals, recorder: Recorder, units: Unit[], target: Target): () => void {
  // grunt-sass 3 calls `render`, which is left as it is.
  const isModern = !String(manifestAbove(target.code[0] ?? '')?.version).startsWith('3.');
  // Grunt logs the options just before it hands them to the task.
  return spy(grunt.verbose, 'writeflags', ([given, title]) => {
    const options = given as Options;
    if (title !== 'Options' || !isModern || !options.implementation?.info?.startsWith('sass-embedded')) return;
    options.implementation = recording(options.implementation, recorder);
    for (const source of units.flatMap((unit) => unit.sources)) recorder.depend(source, []);
  });
}

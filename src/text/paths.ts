/** Paths as text. The `platform` parameters let the Windows rules be tested anywhere. */
import path from 'node:path';

/** How a file is named to users and their functions: relative, with `/` separators. */
export function relativeName(file: string, from: string = process.cwd(), platform: path.PlatformPath = path): string {
  return platform.relative(from, file).split(platform.sep).join('/');
}

/** The segments that lead from `folder` to `file`, or nothing where it lies outside. Both are absolute and normal. */
export function segmentsBelow(folder: string, file: string, platform: path.PlatformPath = path): string[] | undefined {
  const fold = (text: string): string => (platform.sep === '\\' ? text.toLowerCase() : text);
  if (fold(file) === fold(folder)) return [];
  const prefix = folder.endsWith(platform.sep) ? folder : folder + platform.sep;
  return fold(file).startsWith(fold(prefix)) ? file.slice(prefix.length).split(platform.sep) : undefined;
}

/** The folder of the installed package that holds `file`, or nothing for the user's own files. */
export function packageFolder(file: string): string | undefined {
  return /^.*[\\/]node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+/.exec(file)?.[0];
}

/** `folder` and each folder above it, nearest first. */
export function ancestors(folder: string): string[] {
  const parent = path.dirname(folder);
  return parent === folder ? [folder] : [folder, ...ancestors(parent)];
}

/** A pattern that matches `name` alone. Brackets do the escaping, because glob reads `\` as a separator on Windows. */
export function escapePattern(name: string): string {
  // Brace expansion, where it takes place, removes one level of backslashes.
  const backslash = /\{.*\}/.test(name) ? '[\\\\\\\\]' : '[\\\\]';
  return name
    .replace(/[[\]*?()|]|^ | $/g, '[$&]')
    .replaceAll('\\', backslash)
    .replace(/[{}]/g, '[\\$&]')
    .replace(/^[!#]/, '@($&)');
}

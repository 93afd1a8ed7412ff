/** Small pieces of wording that every message shares. */
import { inspect } from 'node:util';

export function count(amount: number, noun: string): string {
  return `${amount} ${noun}${amount === 1 ? '' : 's'}`;
}

/** `a`, `a or b`, `a, b or c`, each in quotes. */
export function choices(names: readonly string[]): string {
  const all = names.map((name) => `"${name}"`);
  return all.length < 2 ? all.join('') : `${all.slice(0, -1).join(', ')} or ${all.at(-1)}`;
}

/** As a string in a Gruntfile. */
export function quoted(name: string): string {
  return /^[\w:./ -]+$/.test(name) ? `'${name}'` : JSON.stringify(name);
}

export function showValue(value: unknown): string {
  return typeof value === 'string' ? JSON.stringify(value) : inspect(value, { depth: 1, breakLength: Infinity });
}

export function messageOf(error: unknown): string {
  if (typeof error === 'string') return error;
  const message = (error as { message?: unknown } | null | undefined)?.message;
  return typeof message === 'string' ? message : showValue(error);
}

export function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | null | undefined)?.code;
}

/** Escapes control and text-direction characters, so that a file name cannot drive the terminal or fake a line. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu, (character) => {
    const escaped = JSON.stringify(character).slice(1, -1);
    return escaped === character ? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}` : escaped;
  });
}

/** Drops every control code but colours, tabs and line feeds. A warning from a cache must not drive the terminal. */
export function withColoursOnly(text: string): string {
  return text.replace(/\p{Cc}\[[\d;]*m|[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (code) =>
    code === '\n' || code === '\t' || (code.length > 1 && code.startsWith('\x1b')) ? code : '',
  );
}

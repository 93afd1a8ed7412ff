/** HTML from template literals. Whatever is put into one is text, unless it is itself markup. */
import { printable } from '../../text/words';
import type { TargetReport } from '../types';

export class Markup {
  constructor(readonly text: string) {}
}

type Content = Markup | string | number | false | undefined | Content[];

function textOf(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (Array.isArray(content)) return content.map(textOf).join('');
  if (content === false || content === undefined) return '';
  return printable(String(content)).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function markup(pieces: TemplateStringsArray, ...contents: Content[]): Markup {
  return new Markup(pieces.map((piece, index) => piece + textOf(contents[index])).join(''));
}

export function duration(seconds: number): string {
  return seconds < 1 ? `${Math.round(seconds * 1000)} ms` : `${seconds.toFixed(seconds < 10 ? 2 : 1)} s`;
}

/** Each state has a word, a sign and a pattern, so that nothing rests on its colour. */
export const STATES = {
  startup: { word: 'start-up', sign: '\u25b7' },
  ran: { word: 'ran', sign: '\u25cf' },
  restored: { word: 'restored', sign: '\u21ba' },
  upToDate: { word: 'up to date', sign: '\u2713' },
  list: { word: 'ran others', sign: '\u2261' },
  failed: { word: 'failed', sign: '\u2715' },
} as const;

export type State = keyof typeof STATES;

export function stateOf({ failed, ran, restored, upToDate }: TargetReport): State {
  if (failed) return 'failed';
  if (ran > 0) return 'ran';
  if (restored > 0) return 'restored';
  return upToDate > 0 ? 'upToDate' : 'list';
}

export function badge(state: State): Markup {
  return markup`<span class="badge ${state}"><span aria-hidden="true">${STATES[state].sign}</span> ${STATES[state].word}</span>`;
}

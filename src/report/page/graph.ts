/** Which target feeds which. Each has a row, so it reads at any width, and arcs at the side join the rows. */
import type { BuildReport } from '../types';
import { duration, markup, type Markup } from './markup';

/** In pixels. The style sheet gives each row this height. */
export const ROW_HEIGHT = 44;
const WIDTH = 96;
const DOT = WIDTH - 8;

export function graphOf({ targets, longestPath }: BuildReport): Markup {
  const writerOf = (name: string, reader: number): number =>
    targets.slice(0, reader).findLastIndex((target) => target.name === name);
  const isOnPath = (name: string): boolean => longestPath.includes(name);
  const yOf = (index: number): number => (index + 0.5) * ROW_HEIGHT;
  const arcs = targets.flatMap(({ name, needs }, reader) =>
    needs.map((needed) => {
      const writer = writerOf(needed, reader);
      const bend = DOT - Math.min(16 + 22 * Math.sqrt(reader - writer), 110);
      const isLongest = isOnPath(name) && longestPath[longestPath.indexOf(name) - 1] === needed;
      const curve = `M${DOT} ${yOf(writer)}C${bend} ${yOf(writer)} ${bend} ${yOf(reader)} ${DOT - 6} ${yOf(reader)}`;
      return markup`<path class="${isLongest ? 'arc longest' : 'arc'}" d="${curve}"/>`;
    }),
  );
  const dots = targets.map(
    ({ name }, index) => markup`<circle class="${isOnPath(name) && 'longest'}" cx="${DOT}" cy="${yOf(index)}" r="5"/>`,
  );
  const seconds = longestPath.reduce(
    (sum, name) => sum + (targets.find((target) => target.name === name)?.seconds ?? 0),
    0,
  );
  return markup`
    <p>The longest path, drawn thick, takes ${duration(seconds)}: ${longestPath.join(' \u2192 ')}.</p>
    <div class="graph">
      <svg width="${WIDTH}" height="${targets.length * ROW_HEIGHT}" aria-hidden="true">${arcs}${dots}</svg>
      <ol>${targets.map(
        ({ name, needs }, index) => markup`
        <li><span><a href="#target-${index}">${name}</a>${isOnPath(name) && markup` <b>longest path</b>`}</span>
          ${needs.length > 0 && markup`<small>reads from ${needs.join(', ')}</small>`}</li>`,
      )}
      </ol>
    </div>`;
}

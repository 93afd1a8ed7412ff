/** A lane for each process, with a row for its start-up and for each of its targets. */
import type { BuildReport } from '../types';
import { badge, duration, markup, stateOf, STATES, type Markup, type State } from './markup';

export function timelineOf({ lanes, targets, seconds: total }: BuildReport): Markup {
  const share = (seconds: number): string => ((100 * seconds) / Math.max(total, 0.001)).toFixed(2);
  const row = (label: Markup, state: State, start: number, seconds: number): Markup => markup`
    <li><span class="name"><span class="sign ${state}" role="img" aria-label="${STATES[state].word}">${STATES[state].sign}</span>${label}</span>
      <span class="track"><span class="bar ${state}" style="left:min(${share(start)}%,100% - 4px);width:${share(seconds)}%"></span></span>
      <span class="time">${duration(seconds)}</span></li>`;
  const states = new Set<State>(['startup', 'ran', 'restored', 'upToDate', ...targets.map(stateOf)]);
  return markup`
    <p class="legend">${[...states].map(badge)}</p>
    ${lanes.map(
      ({ start, startupSeconds }, lane) => markup`
      <h3>${lane === 0 ? 'Grunt' : `Process ${lane}, started by grunt-concurrent`}</h3>
      <ol class="lane">
        ${row(markup`Grunt's start-up`, 'startup', start, startupSeconds)}
        ${targets.map((target, index) => target.lane === lane && row(markup`<a href="#target-${index}">${target.name}</a>`, stateOf(target), target.start, target.seconds))}
      </ol>`,
    )}
    <p class="axis" aria-hidden="true"><span>0</span><span>${duration(total / 2)}</span><span>${duration(total)}</span></p>`;
}

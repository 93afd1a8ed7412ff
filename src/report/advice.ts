/** What would make the build quicker, by the seconds that it would save. */
import { AccessIndex, type FileAccess } from '../cache/access-index';
import type { Finished } from './events';
import type { Advice, TargetReport } from './types';

export interface TargetFacts extends Pick<Finished, 'remedies' | 'isMovable'> {
  target: TargetReport;
  access: FileAccess;
}

/** Less than this is lost in the noise between two runs. */
const WORTH_OVERLAPPING_SECONDS = 0.1;

const quoted = (name: string): string => (/^[\w:./ -]+$/.test(name) ? `'${name}'` : JSON.stringify(name));

/** Its own time, and that of the targets which ran because they read its outputs. */
function timeWithFollowers(first: TargetReport, all: TargetReport[]): number {
  const chain = [first];
  for (const target of all)
    if (target.ran > 0 && chain.some(({ name }) => target.needs.includes(name)) && target !== first) chain.push(target);
  return chain.reduce((sum, { seconds }) => sum + seconds, 0);
}

function remedyFor(kind: Finished['remedies'][number], target: TargetReport, all: TargetReport[]): Advice {
  const { name, seconds, ran } = target;
  const advice = { kind, targets: [name] };
  if (kind === 'cache')
    return {
      ...advice,
      seconds,
      text: `${name} runs every time, as it may have side effects. If it only makes files or checks them, let it be cached. The command needs that to go without starting Grunt.`,
      config: `affected: { ${quoted(name)}: { cache: true } },`,
    };
  if (kind === 'complete')
    return {
      ...advice,
      seconds: seconds * (1 - 1 / Math.max(ran, 1)),
      text: `${name} runs on all its files when one changes. If each file's result is independent of the others, say so.`,
      config: `affected: { ${quoted(name)}: { complete: true } },`,
    };
  return {
    ...advice,
    seconds: timeWithFollowers(target, all),
    text: `${name} uses the time of day, as in a banner, so it cannot be reused. Use only the date or the year.`,
  };
}

/** Runs of neighbouring targets in which none writes what another uses. */
function independentRuns(facts: TargetFacts[]): TargetReport[][] {
  const runs: TargetReport[][] = [[]];
  let index = new AccessIndex();
  for (const { target, access, isMovable } of facts.filter(({ target }) => target.lane === 0)) {
    if (!isMovable || index.conflictOf(access)) {
      runs.push([]);
      index = new AccessIndex();
    }
    if (!isMovable) continue;
    index.add(access);
    runs.at(-1)?.push(target);
  }
  return runs;
}

function overlapping(run: TargetReport[], startupSeconds: number): Advice[] {
  const slow = run.filter(({ seconds }) => seconds > Math.max(startupSeconds / 2, WORTH_OVERLAPPING_SECONDS));
  const times = slow.map(({ seconds }) => seconds);
  // Each of them would then pay for a start of Grunt, side by side.
  const seconds = times.reduce((sum, each) => sum + each, 0) - Math.max(0, ...times) - startupSeconds;
  const targets = slow.map(({ name }) => name);
  if (seconds < WORTH_OVERLAPPING_SECONDS) return [];
  const text = `${targets.join(', ')} share no files. With a core for each, grunt-concurrent can run them side by side.`;
  return [
    {
      kind: 'concurrent',
      targets,
      seconds,
      text,
      config: `concurrent: { build: [${targets.map(quoted).join(', ')}] },`,
    },
  ];
}

export function adviceFor(facts: TargetFacts[], startupSeconds: number): Advice[] {
  const all = facts.map(({ target }) => target);
  return [
    ...facts.flatMap(({ target, remedies }) =>
      target.ran > 0 ? remedies.map((kind) => remedyFor(kind, target, all)) : [],
    ),
    ...independentRuns(facts).flatMap((run) => overlapping(run, startupSeconds)),
  ]
    .map((advice) => ({ ...advice, seconds: Math.round(advice.seconds * 1000) / 1000 }))
    .sort((a, b) => b.seconds - a.seconds);
}

/** What would make the build quicker, by the seconds that it would save. */
import { AccessIndex, type FileAccess } from '../cache/access-index';
import type { Finished } from './events';
import type { Advice, TargetReport } from './types';

export interface TargetFacts extends Pick<Finished, 'remedies' | 'isMovable' | 'gap'> {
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

function completeAdvice({ name, seconds, ran }: TargetReport): Advice {
  return {
    kind: 'complete',
    targets: [name],
    seconds: seconds * (1 - 1 / Math.max(ran, 1)),
    text: `${name} runs on all its files when one changes. If each file's result is independent of the others, say so.`,
    config: `affected: { ${quoted(name)}: { complete: true } },`,
  };
}

function clockAdvice(target: TargetReport, all: TargetReport[], startupSeconds: number): Advice {
  return {
    kind: 'clock',
    targets: [target.name],
    seconds: timeWithFollowers(target, all) + startupSeconds,
    text: `${target.name} uses the time of day, as in a banner, so it cannot be reused and keeps Grunt starting. Use only the date or the year.`,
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

/** Each counts all of Grunt's start-up, which is saved once none of them is left. */
function startsGrunt({ target: { name, seconds }, gap = '' }: TargetFacts, startupSeconds: number): Advice {
  const [, cause = 'it did not pass'] = /\(([^;]*?)(?:;.*|\))$/.exec(gap) ?? [];
  const isUnseen = gap.includes('"complete"');
  const remedy = isUnseen
    ? 'If it only makes or checks files, declare them.'
    : 'If it exists only for its outputs, say so.';
  const config = isUnseen
    ? '{ inputs: [], outputs: [], complete: true }'
    : /cache to true|time|it calls/.test(gap) && '{ cache: true }';
  return {
    kind: 'cache',
    targets: [name],
    seconds: seconds + startupSeconds,
    text: `${name} keeps Grunt starting in every build, as ${cause}.${config ? ` ${remedy}` : ''}`,
    ...(config && { config: `affected: { ${quoted(name)}: ${config} },` }),
  };
}

export function adviceFor(facts: TargetFacts[], startupSeconds: number, gruntfileGap?: string): Advice[] {
  const all = facts.map(({ target }) => target);
  const bySeconds = (advice: Advice[]): Advice[] =>
    advice
      .map((each) => ({ ...each, seconds: Math.round(each.seconds * 1000) / 1000 }))
      .sort((a, b) => b.seconds - a.seconds);
  const text = `Grunt starts in every build, as ${gruntfileGap}. Move that into a task, or pass the value in a variable.`;
  return [
    ...bySeconds([
      ...(gruntfileGap ? [{ kind: 'gruntfile' as const, targets: [], seconds: startupSeconds, text }] : []),
      ...facts
        .filter(({ gap, remedies }) => gap && !remedies.includes('clock'))
        .map((each) => startsGrunt(each, startupSeconds)),
      ...facts.flatMap(({ target, remedies }) =>
        target.ran > 0 && remedies.includes('clock') ? clockAdvice(target, all, startupSeconds) : [],
      ),
    ]),
    ...bySeconds([
      ...facts.flatMap(({ target, remedies }) =>
        target.ran > 0 && remedies.includes('complete') ? completeAdvice(target) : [],
      ),
      ...independentRuns(facts).flatMap((run) => overlapping(run, startupSeconds)),
    ]),
  ];
}

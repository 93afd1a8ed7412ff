/** What would make the build quicker, by the seconds that it would save. */
import { AccessIndex, type FileAccess } from '../cache/access-index';
import { remedyOf, word, wordRemedy, type Reason } from '../text/reasons';
import { quoted } from '../text/words';
import type { Finished } from './events';
import type { Advice, TargetReport } from './types';

export interface TargetFacts extends Pick<Finished, 'isMovable' | 'whyWhole' | 'whyGruntStarts'> {
  target: TargetReport;
  access: FileAccess;
}

/** Less than this is lost in the noise between two runs. */
const WORTH_OVERLAPPING_SECONDS = 0.1;

/** Its own time, and that of the targets which ran because they read its outputs. */
function timeWithFollowers(first: TargetReport, all: TargetReport[]): number {
  const chain = [first];
  for (const target of all)
    if (target.ran > 0 && chain.some(({ name }) => target.needs.includes(name)) && target !== first) chain.push(target);
  return chain.reduce((sum, { seconds }) => sum + seconds, 0);
}

function adviceOf(kind: Advice['kind'], targets: string[], seconds: number, problem: string, reason: Reason): Advice {
  const { text, config } = wordRemedy(reason, targets[0]);
  return { kind, targets, seconds, text: `${problem}.${text ? ` ${text}.` : ''}`, ...(config && { config }) };
}

function completeAdvice({ target: { name, seconds, ran }, whyWhole }: TargetFacts): Advice | [] {
  if (!whyWhole || remedyOf(whyWhole) !== 'complete' || ran === 0) return [];
  return adviceOf(
    'complete',
    [name],
    seconds * (1 - 1 / ran),
    `${name} runs on all its files when one changes`,
    whyWhole,
  );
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
function startsGrunt(
  { target, whyGruntStarts }: TargetFacts,
  all: TargetReport[],
  startupSeconds: number,
): Advice | [] {
  if (!whyGruntStarts) return [];
  const isClock = remedyOf(whyGruntStarts) === 'date';
  const seconds = startupSeconds + (isClock ? timeWithFollowers(target, all) : target.seconds);
  const problem = `${target.name} keeps Grunt starting in every build, as ${word({ ...whyGruntStarts, actor: undefined })}`;
  return adviceOf(isClock ? 'clock' : 'cache', [target.name], seconds, problem, whyGruntStarts);
}

export function adviceFor(facts: TargetFacts[], startupSeconds: number, gruntfileReasons: Reason[]): Advice[] {
  const all = facts.map(({ target }) => target);
  const bySeconds = (advice: Advice[]): Advice[] =>
    advice
      .map((each) => ({ ...each, seconds: Math.round(each.seconds * 1000) / 1000 }))
      .sort((a, b) => b.seconds - a.seconds);
  const ofGruntfile = (reason: Reason): Advice =>
    adviceOf('gruntfile', [], startupSeconds, `Grunt starts in every build, as ${word(reason)}`, reason);
  return [
    ...bySeconds([
      ...gruntfileReasons.map(ofGruntfile),
      ...facts.flatMap((each) => startsGrunt(each, all, startupSeconds)),
    ]),
    ...bySeconds([
      ...facts.flatMap(completeAdvice),
      ...independentRuns(facts).flatMap((run) => overlapping(run, startupSeconds)),
    ]),
  ];
}

/**
 * `npm run` and `npx` only start another program. What npm does for itself, such as its log and its check for updates, is
 * no effect of the step. Any other use of npm, such as `publish` or `npx` of what must first be fetched, is traced in full.
 */
import path from 'node:path';
import { fileInput } from '../../files/inputs';
import { ancestors } from '../../files/paths';
import type { Root } from '../../files/root';
import { realPathOf, statOf } from '../../files/stamp';
import { because } from '../../text/reasons';
import type { TraceEvent } from '../events';

/** These choose what a script does, whether or not they are set now. */
const SETTINGS = ['script_shell', 'ignore_scripts', 'if_present', 'workspace', 'workspaces', 'node_options', 'prefix'];
const HARMLESS_FLAG = /^(?:-[sqy]|--(?:silent|quiet|yes|no|no-install|if-present|offline|loglevel=\w+)?)$/;
/** These choose among manifests, and the search for those is seen. */
const SEEN_FLAG = /^(?:-ws?|--(?:workspaces?|include-workspace-root|prefix|ignore-scripts|(?:no-)?color))(?:=|$)/;

function isLauncher(script: string, args: string[]): boolean {
  const [command = '', name = ''] = [
    ...(script === 'npx-cli.js' ? ['exec'] : []),
    ...args.filter((arg) => !HARMLESS_FLAG.test(arg)),
  ];
  if (/^(?:run|run-script|test|t|start)$/.test(command)) return true;
  const isInstalled = (folder: string): boolean => statOf(path.join(folder, 'node_modules/.bin', name)) !== undefined;
  return /^(?:exec|x)$/.test(command) && /^\w[\w.-]*$/.test(name) && ancestors(process.cwd()).some(isInstalled);
}

/** Whether an event of npm's own process bears on the step. */
function counts(root: Root, event: TraceEvent): boolean {
  if (event.kind === 'look') {
    const { kind, subject } = event.input;
    // It lists folders in the project to find the workspaces.
    const isInProject = root.holds(subject) && kind === 'listing' && !subject.includes('node_modules');
    return isInProject || /^(?:package\.json|\.?npmrc)$/.test(path.basename(subject));
  }
  if (event.kind === 'use') return /^npm_config_/i.test(event.input.subject);
  return event.kind === 'print' ? !/^\S*npm\S* \S*notice/.test(event.text) : event.kind === 'interrupted';
}

/** Returns undefined where this process is not npm, or does more than launch. */
export function npmAsLauncher(
  [, given = '', ...args]: string[],
  root: Root,
): { inputs: TraceEvent[]; counts(event: TraceEvent): boolean } | undefined {
  const script = realPathOf(given) ?? '';
  // On Windows, npm.cmd first asks a script of its own where npm is.
  const isHelper = path.basename(script) === 'npm-prefix.js';
  if (!isHelper && (!/^np[mx]-cli\.js$/.test(path.basename(script)) || !isLauncher(path.basename(script), args)))
    return undefined;
  const inputs: TraceEvent[] = [
    { kind: 'look', input: fileInput('content', path.join(script, '../../package.json')), opened: false },
    ...SETTINGS.map((name): TraceEvent => ({ kind: 'use', input: { kind: 'env', subject: `npm_config_${name}` } })),
  ];
  // What follows `--`, or the program's name after `npx`, is not for npm.
  const end = args.findIndex((arg) => arg === '--' || (script.endsWith('npx-cli.js') && !arg.startsWith('-')));
  const flags = args.slice(0, end === -1 ? undefined : end).filter((arg) => arg.startsWith('-'));
  const unknown = isHelper ? undefined : flags.find((flag) => !HARMLESS_FLAG.test(flag) && !SEEN_FLAG.test(flag));
  if (unknown) inputs.push({ kind: 'escape', reason: because('unknown-flag', `npm's ${unknown.split('=')[0]}`) });
  return { inputs, counts: (event) => counts(root, event) };
}

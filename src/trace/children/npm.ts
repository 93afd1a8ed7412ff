/**
 * `npm run` and `npx` only start another program. What npm does for itself, such as its log and its check for updates, is
 * no effect of the step. Any other use of npm, such as `publish` or `npx` of what must first be fetched, is traced in full.
 */
import path from 'node:path';
import { fileInput } from '../../files/inputs';
import { ancestors } from '../../files/paths';
import { realPathOf, statOf } from '../../files/stamp';
import type { TraceEvent } from '../events';

/** These choose what a script does, whether or not they are set now. */
const SETTINGS = ['script_shell', 'ignore_scripts', 'if_present', 'workspace', 'workspaces', 'node_options', 'prefix'];
const HARMLESS_FLAG = /^(?:-[sqy]|--(?:silent|quiet|yes|no|no-install|if-present|offline|loglevel=\w+)?)$/;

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
function counts(event: TraceEvent): boolean {
  if (event.kind === 'look') return /^(?:package\.json|\.?npmrc)$/.test(path.basename(event.input.subject));
  if (event.kind === 'use') return /^npm_config_/i.test(event.input.subject);
  return event.kind === 'print' ? !/^\S*npm\S* \S*notice/.test(event.text) : event.kind === 'interrupted';
}

/** Nothing where this process is not npm, or does more than launch. */
export function npmAsLauncher([, given = '', ...args]: string[]):
  { inputs: TraceEvent[]; counts: typeof counts } | undefined {
  const script = realPathOf(given) ?? '';
  // On Windows, npm.cmd first asks a script of its own where npm is.
  const isHelper = path.basename(script) === 'npm-prefix.js';
  if (!isHelper && (!/^np[mx]-cli\.js$/.test(path.basename(script)) || !isLauncher(path.basename(script), args)))
    return undefined;
  const inputs: TraceEvent[] = [
    { kind: 'look', input: fileInput('content', path.join(script, '../../package.json')), opened: false },
    ...SETTINGS.map((name): TraceEvent => ({ kind: 'use', input: { kind: 'env', subject: `npm_config_${name}` } })),
  ];
  return { inputs, counts };
}

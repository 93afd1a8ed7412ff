/**
 * Loaded with `--require` into a child process or a worker of a traced task. It hides that it was.
 * The child may be a much older Node, so this file has no imports and no recent syntax.
 */
import type { Ticket } from './report';

const NAME: typeof import('./report').TICKET = 'GRUNT_SIMPLEBUILD_TRACE';

function takeTicket(): Ticket | undefined {
  const threads = require('worker_threads') as typeof import('node:worker_threads');
  if (!threads.isMainThread) {
    const ticket = threads.getEnvironmentData(NAME) as Ticket | undefined;
    threads.setEnvironmentData(NAME, undefined as never);
    if (ticket && ticket.execArgv) process.execArgv = ticket.execArgv;
    return ticket;
  }
  const ticket = JSON.parse(process.env[NAME] || '') as Ticket;
  Reflect.deleteProperty(process.env, NAME);
  if (ticket.nodeOptions === undefined) delete process.env.NODE_OPTIONS;
  else process.env.NODE_OPTIONS = ticket.nodeOptions;
  return ticket;
}

try {
  const ticket = takeTicket();
  // The taps were proved on one version only.
  if (ticket && ticket.version === process.version) (require('./child') as typeof import('./child')).traceChild(ticket);
} catch {
  // It runs as it would have, and does not report.
}

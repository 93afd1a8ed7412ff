/** The live reload servers of a watch: one for each port, whatever the number of targets. */
import { relativeName } from '../../files/paths';
import { placeOf, type Target } from '../config/targets';
import type { LiveReloadOptions } from '../types';
import type { PortNews, SharedPort } from './shared-port';

const DEFAULT_PORT = 35729;

function portOf(options: LiveReloadOptions): number {
  return Number(options.port ?? DEFAULT_PORT);
}

export class LiveReload {
  private readonly servers = new Map<number, SharedPort>();

  constructor(private readonly tell: (news: PortNews) => void) {}

  /** Opens and closes ports to suit `targets`. */
  async serve(targets: Target[]): Promise<void> {
    const wanted = new Set(targets.flatMap(({ livereload }) => (livereload ? portOf(livereload) : [])));
    for (const port of this.servers.keys()) if (!wanted.has(port)) this.closePort(port);

    // Of the targets that share a port, one that names a host, a key or origins decides.
    const isSpecific = ({ livereload }: Target): number =>
      Number((livereload?.host ?? livereload?.key ?? livereload?.origins) !== undefined);
    for (const target of targets.toSorted((a, b) => isSpecific(b) - isSpecific(a))) {
      if (!target.livereload || this.servers.has(portOf(target.livereload))) continue;
      const { SharedPort } = require('./shared-port') as typeof import('./shared-port');
      const server = new SharedPort(
        portOf(target.livereload),
        target.livereload,
        `Live reload for ${placeOf(target)}`,
        this.tell,
      );
      await server.open();
      this.servers.set(portOf(target.livereload), server);
    }
  }

  /** Returns the names that the browsers are told. */
  notify({ livereload, eventFolder }: Target, files: Iterable<string>): string[] {
    if (!livereload) return [];
    const names = [...files].map((file) => relativeName(file, eventFolder));
    const send = (): unknown => this.servers.get(portOf(livereload))?.reload(names, livereload);
    if (livereload.delay) setTimeout(send, Number(livereload.delay));
    else send();
    return names;
  }

  close(): void {
    for (const port of this.servers.keys()) this.closePort(port);
  }

  private closePort(port: number): void {
    this.servers.get(port)?.close();
    this.servers.delete(port);
  }
}

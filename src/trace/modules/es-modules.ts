/** ES modules: who imports what. */
import Module from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { types } from 'node:util';
import { MessageChannel, receiveMessageOnPort, type MessagePort } from 'node:worker_threads';
import { packageFolder } from '../../files/paths';
import { tapFiles } from '../files/file-tap';
import { tapRequires } from './commonjs';
import { untraced } from '../hooks/untraced';

type Edge = [importer: string, imported: string];
type Resolve = (specifier: string, context: { parentURL?: string }) => { url: string };
type RegisterHooks = (hooks: {
  resolve(specifier: string, context: { parentURL?: string }, next: Resolve): { url: string };
}) => unknown;

/** Where a relative import points, whether or not a file is there. */
export function intendedUrl(specifier: string, parent: string | undefined): string | undefined {
  return parent?.startsWith('file:') && specifier.startsWith('.') ? new URL(specifier, parent).href : undefined;
}

/** Node's hooks cannot be removed again, so this suits only a process that ends with the work. */
export class ImportTap {
  private readonly urls: [string | undefined, string | undefined][] = [];
  /** Files that were loaded through `require` of an ES module, where hooks on their own thread see no imports. */
  private readonly opaque = new Set<string>();
  private port: MessagePort | undefined;

  constructor() {
    const { registerHooks } = Module as { registerHooks?: RegisterHooks };
    if (registerHooks) this.hookOnThisThread(registerHooks);
    else this.hookOnOwnThread();
  }

  finish(): Edge[] {
    for (let received; this.port && (received = receiveMessageOnPort(this.port));) this.urls.push(received.message);
    const edges = this.urls.flatMap((pair): Edge[] =>
      pair.every((url) => url?.startsWith('file:')) ? [pair.map((url) => fileURLToPath(url ?? '')) as Edge] : [],
    );
    // An opaque module may import any other. They form a ring, and one of them leads to all the rest.
    const [hub] = this.opaque;
    if (hub === undefined) return edges;
    const imported = [...this.opaque, ...edges.map(([, file]) => file)];
    return [
      ...edges,
      ...[...this.opaque].map((file): Edge => [file, hub]),
      ...imported.map((file): Edge => [hub, file]),
    ];
  }

  private hookOnThisThread(registerHooks: RegisterHooks): void {
    registerHooks({
      resolve: (specifier, context, next) => {
        let url = intendedUrl(specifier, context.parentURL);
        try {
          const resolved = next(specifier, context);
          url = resolved.url;
          return resolved;
        } finally {
          this.urls.push([context.parentURL, url]);
        }
      },
    });
  }

  private hookOnOwnThread(): void {
    const { port1, port2 } = new MessageChannel();
    this.port = port1;
    untraced(() =>
      Module.register(pathToFileURL(require.resolve('./import-hooks')), { data: port2, transferList: [port2] }),
    );

    const opened: string[] = [];
    tapFiles((operation, file) => operation === 'read' && opened.push(file));
    tapRequires((requirement, load) => {
      const start = opened.length;
      const exports = load();
      const file = types.isModuleNamespaceObject(exports) ? requirement.resolve() : undefined;
      if (file && !packageFolder(file)) for (const each of [file, ...opened.slice(start)]) this.opaque.add(each);
      return exports;
    });
  }
}

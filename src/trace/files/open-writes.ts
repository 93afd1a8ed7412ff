/** Finds files that a task opened for writing and has not closed, such as a stream that it did not wait for. */
import fs from 'node:fs';
import { nativeBinding } from '../hooks/binding';
import { override, releaseAll, spy } from '../hooks/override';
import { notify } from '../hooks/untraced';
import { toPath } from './file-tap';

type Open = (...args: unknown[]) => unknown;
/** How Node's binding answers an asynchronous call. */
type Callback = { oncomplete?: (error: unknown, descriptor: number) => void } | undefined;

const WRITES = fs.constants.O_WRONLY | fs.constants.O_RDWR;

/** `listener` gets those files when the tap is released. `onOlder` hears of a write to a file that was open already. */
export function tapOpenWrites(listener: (file: string) => void, onOlder: () => void): () => void {
  /** By descriptor, or by a token where that is not known. */
  const open = new Map<unknown, string>();
  const binding = nativeBinding('fs') as Partial<Record<'open' | 'openFileHandle', Open>>;
  const { open: openDescriptor, openFileHandle } = binding;
  if (!openDescriptor || !openFileHandle) return () => {};
  const opened = new Set<unknown>([1, 2]);
  const writtenBy = ([name, flags]: unknown[]): string | undefined => {
    let file: string | undefined;
    if (Number(flags) & WRITES) notify(() => (file = toPath(name)));
    return file;
  };

  return releaseAll([
    () => open.forEach((file) => listener(file)),
    override(binding, 'open', (...args) => {
      const file = writtenBy(args);
      const callback = args[3] as Callback;
      const oncomplete = callback?.oncomplete;
      if (file && callback && oncomplete) {
        open.set(callback, file);
        callback.oncomplete = (error, descriptor) => {
          open.delete(callback);
          if (!error) open.set(descriptor, file);
          opened.add(descriptor);
          oncomplete.call(callback, error, descriptor);
        };
      }
      const descriptor = openDescriptor.apply(binding, args);
      if (file && !oncomplete && Number(descriptor) > 0) open.set(descriptor, file);
      if (Number(args[1]) & WRITES) opened.add(descriptor);
      return descriptor;
    }),
    override(binding, 'openFileHandle', (...args) => {
      const file = writtenBy(args);
      const opening = openFileHandle.apply(binding, args);
      if (!file || !(opening instanceof Promise)) return opening;
      const forget = (): unknown => open.delete(opening);
      open.set(opening, file);
      opening.then((handle: { fd: number }) => {
        opened.add(handle.fd);
        return spy(handle, 'close', forget);
      }, forget);
      return opening;
    }),
    ...['writeString', 'writeBuffer', 'writeBuffers', 'writeFileUtf8'].map((name) =>
      spy(binding, name, ([file]) => typeof file === 'number' && !opened.has(file) && notify(onOlder)),
    ),
    spy(binding, 'close', ([descriptor]) => open.delete(descriptor)),
  ]);
}

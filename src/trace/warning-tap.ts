/** Sees the warnings among what is printed: all of stderr, and what stdout calls a warning. */
import { releaseAll, spy } from './override';
import { notify } from './untraced';

export const SAYS_WARNING = /warn|deprecat|⚠/i;
/** A progress bar moves the cursor. */
const REDRAWS = new RegExp(`\\r(?!\\n)|[\\b]|${String.fromCharCode(27)}\\[\\d*[A-GJK]`);

export type Stream = 'stdout' | 'stderr';

export function tapWarnings(listener: (stream: Stream, text: string) => void): () => void {
  return releaseAll(
    (['stdout', 'stderr'] as const).map((stream) =>
      spy(process[stream], 'write', ([chunk]) =>
        notify(() => {
          const text = typeof chunk === 'string' ? chunk : Buffer.from(chunk as Uint8Array).toString();
          if ((stream === 'stderr' || SAYS_WARNING.test(text)) && !REDRAWS.test(text)) listener(stream, text);
        }),
      ),
    ),
  );
}

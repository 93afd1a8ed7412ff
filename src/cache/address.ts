/** Where a target's record is. It is the same in every checkout of a project. */
import { createHash } from 'node:crypto';
import path from 'node:path';
import { digest } from '../files/digest';
import { relativeName } from '../files/paths';
import { manifestAbove } from '../simplebuild/project';

export interface RecordAddress {
  task: string;
  root: string;
  /** Stands for the project and the target. Projects that happen to share it still get right results. */
  key: string;
  file: string;
  /** Where format 1 had it. */
  formerFile: string;
}

export function addressOf(gruntfile: string, cacheDir: string, task: string): RecordAddress {
  const root = process.cwd();
  const name = task.replace(/[^\w-]+/g, '_').slice(0, 60);
  const key = digest(`${String(manifestAbove(gruntfile)?.name)}\0${relativeName(gruntfile, root)}\0${task}`);
  const former = (text: string): string => createHash('sha256').update(text).digest('base64url').slice(0, 22);
  return {
    task,
    root,
    key,
    file: path.join(cacheDir, 'records', `${name}.${key}.json`),
    formerFile: path.join(cacheDir, former(`${gruntfile}\0${root}`), `${name}.${former(task)}.json`),
  };
}

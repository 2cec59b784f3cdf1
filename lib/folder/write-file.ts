import { open, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { renameUnlessTaken, sync } from './disk';
import { withSuffix } from './file-name';

export interface OutgoingFile {
  name: string;
  bytes: Buffer;
  /** The message's id, which makes a name unique where another file has it. */
  id: number;
  key: string;
  /** Whether an earlier try may have written it. A file with its name and bytes is then its own. */
  mayExist: boolean;
}

async function holds(path: string, bytes: Buffer): Promise<boolean> {
  return !!(await readFile(path).catch(() => undefined))?.equals(bytes);
}

/** A reader of the folder sees the whole file or none, and no file is ever replaced. Resolves once it is on disk. */
export async function writeFileOnce(folder: string, { name, bytes, id, key, mayExist }: OutgoingFile): Promise<void> {
  const temporary = join(folder, `.${key}.tmp`);
  // One that a crash left may be a second name of a finished file, which must not be emptied.
  if (mayExist) await rm(temporary, { force: true });
  try {
    const handle = await open(temporary, 'wx');
    try {
      await handle.writeFile(bytes);
      await handle.sync();
    } finally {
      await handle.close();
    }
    for (let taken = 0; ; taken++) {
      const path = join(folder, taken === 0 ? name : withSuffix(name, taken === 1 ? id : `${id}-${taken}`));
      if (await renameUnlessTaken(temporary, path)) return await sync(folder);
      if (mayExist && (await holds(path, bytes))) break;
    }
    await rm(temporary);
    await sync(folder);
  } catch (error) {
    await rm(temporary, { force: true }).catch(() => undefined);
    throw error;
  }
}

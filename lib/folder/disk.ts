import { mkdirSync } from 'node:fs';
import { link, lstat, open, rename, unlink } from 'node:fs/promises';
import { isAbsolute, resolve } from 'node:path';

export function codeOf(error: unknown): string {
  return (error as NodeJS.ErrnoException).code ?? 'an unknown error';
}

/**
 * Resolves a folder, and makes it if it is missing. Of an absolute path only the last level is made: a missing parent
 * is often a share that is not mounted, and files would then land on the local disk.
 */
export function prepareFolder(base: string, folder: string): string {
  const path = resolve(base, folder);
  try {
    mkdirSync(path, { recursive: !isAbsolute(folder) });
  } catch {
    // It is there already, or else its first use raises the alert.
  }
  return path;
}

/** Works for a file or a folder. */
export async function sync(path: string): Promise<void> {
  try {
    const handle = await open(path, 'r');
    await handle.sync().finally(() => handle.close());
  } catch (error) {
    // Windows and some shares cannot sync a folder.
    if (!['EINVAL', 'EISDIR', 'EPERM', 'ENOTSUP', 'EBADF'].includes(codeOf(error))) throw error;
  }
}

/** As `rename`, but returns false where that would replace a file. */
export async function renameUnlessTaken(from: string, to: string): Promise<boolean> {
  try {
    // Unlike a look before a rename, a link leaves no moment in which another writer can take the name.
    await link(from, to);
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return false;
    // Some shares have no links.
    if (await lstat(to).catch(() => undefined)) return false;
    await rename(from, to);
    return true;
  }
  await unlink(from);
  return true;
}

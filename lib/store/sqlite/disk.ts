// Makes the store's files and folders: private, and certain to outlast a power cut.
import { chmodSync, closeSync, existsSync, fsyncSync, mkdirSync, openSync } from 'node:fs';
import { dirname, resolve } from 'node:path';

function sync(path: string, flags: string): void {
  const descriptor = openSync(path, flags);
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Not for a file that SQLite has locked, since closing any descriptor of a file drops this process's locks on it. */
export function syncFile(path: string): void {
  sync(path, 'r+');
}

export function syncFolder(path: string): void {
  try {
    sync(path, 'r');
  } catch (error) {
    // Windows and some file systems cannot sync a folder, and we may be allowed to enter one but not to read it.
    if (!/^E(ACCES|INVAL|ISDIR|NOTSUP|PERM)$/.test((error as NodeJS.ErrnoException).code ?? '')) throw error;
  }
}

/** A new folder's name is on disk only once its parent is synced. */
function makeFolder(path: string): void {
  const topmost = mkdirSync(path, { recursive: true, mode: 0o700 });
  if (topmost === undefined) return;
  for (let made = path; made.length >= topmost.length && made !== dirname(made); made = dirname(made)) {
    syncFolder(dirname(made));
  }
}

/** SQLite gives its -wal and -shm files the mode of the main one. */
export function createPrivate(path: string): void {
  const folder = dirname(resolve(path));
  makeFolder(folder);
  // An existing file is left unopened, to keep the locks on it.
  if (!existsSync(path)) {
    closeSync(openSync(path, 'a', 0o600));
    return syncFolder(folder);
  }
  try {
    chmodSync(path, 0o600);
  } catch (error) {
    // The file is another user's, who lets us write through its group, or its volume has fixed modes.
    if (!/^E(NOTSUP|PERM)$/.test((error as NodeJS.ErrnoException).code ?? '')) throw error;
  }
}

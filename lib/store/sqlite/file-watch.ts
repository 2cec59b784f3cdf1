// SQLite goes on writing to a file that was deleted or replaced, and reports success. So we look for ourselves.
import { readdirSync, readFileSync, readlinkSync, realpathSync, statSync, type Stats } from 'node:fs';
import type { Fault } from '../../errors';
import { lockFileOf } from './file';

function statOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch (error) {
    // Any other error says nothing about which file is there.
    if (/^E(NOENT|NOTDIR)$/.test((error as NodeJS.ErrnoException).code ?? '')) return undefined;
    throw error;
  }
}

const isSame = (now?: Stats, before?: Stats): boolean => !!now && now.ino === before?.ino && now.dev === before.dev;

function orNothing<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** Linux lists each descriptor's locks. Nothing if that cannot be read. */
function holdsLock(descriptor: string): boolean | undefined {
  return orNothing(() => readFileSync(`/proc/self/fdinfo/${descriptor}`, 'latin1').includes('lock:'));
}

function lockedDescriptors(paths: string[]): string[] {
  const pathOf = (descriptor: string) => orNothing(() => readlinkSync(`/proc/self/fd/${descriptor}`)) ?? '';
  const descriptors = orNothing(() => readdirSync('/proc/self/fd')) ?? [];
  return descriptors.filter((descriptor) => paths.includes(pathOf(descriptor)) && holdsLock(descriptor));
}

/** Remembers which files a store was opened on. */
export class FileWatch {
  readonly path: string;
  private readonly logPath: string;
  private readonly main?: Stats;
  private readonly log?: Stats;
  private readonly locked: string[];

  constructor(path: string) {
    this.path = realpathSync(path);
    this.logPath = `${this.path}-wal`;
    this.main = statOf(this.path);
    this.log = statOf(this.logPath);
    this.locked = lockedDescriptors([this.path, `${this.path}-shm`, lockFileOf(path)]);
  }

  get hasMainFile(): boolean {
    return isSame(statOf(this.path), this.main);
  }

  /** Whether a file that is not ours has taken the place of one. An empty file is only what opening the path leaves. */
  get isReplaced(): boolean {
    const isForeign = (now?: Stats, ours?: Stats) => !!now?.size && !isSame(now, ours);
    return isForeign(statOf(this.path), this.main) || isForeign(statOf(this.logPath), this.log);
  }

  /** Runs after each commit. */
  lostFile(): Fault | undefined {
    const lost = !this.hasMainFile ? this.path : !isSame(statOf(this.logPath), this.log) ? this.logPath : undefined;
    return lost ? { code: 'STORE_FILE_LOST', text: `${lost} was deleted, moved or replaced while in use` } : undefined;
  }

  /** Without its locks the store looks unused, and the next program to close it deletes its log. */
  lostLocks(): Fault | undefined {
    if (!this.locked.some((descriptor) => holdsLock(descriptor) === false)) return undefined;
    const text = "A node has opened the store's files, which drops their locks. Read them from another process only";
    return { code: 'STORE_UNLOCKED', text };
  }
}

// SQLite goes on writing to a file that was deleted or replaced, and reports success. So we look for ourselves.
import { readdirSync, readFileSync, readlinkSync, realpathSync, statSync, type Stats } from 'node:fs';
import { dirname } from 'node:path';
import type { Fault } from '../../errors';
import { lockFileOf } from './file';

/** Some file systems keep times so coarsely that two changes within this time leave the same one. */
const COARSEST_TIME_MS = 2000;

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
  private readonly folderPath: string;
  /** The folder as it was when the files were last found in it. */
  private folder?: Stats;

  constructor(path: string) {
    this.path = realpathSync(path);
    this.logPath = `${this.path}-wal`;
    this.folderPath = dirname(this.path);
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

  /**
   * As `lostFile`, for use after each commit. It looks at the files only if their folder has changed: once a file's times
   * have been read, Linux updates them at the next write, which makes the next sync slower.
   */
  lostFileByFolder(): Fault | undefined {
    const folder = statOf(this.folderPath);
    if (isSame(folder, this.folder) && folder?.ctimeMs === this.folder?.ctimeMs) return undefined;
    const lost = this.lostFile();
    this.folder = !lost && folder && Date.now() - folder.ctimeMs > COARSEST_TIME_MS ? folder : undefined;
    return lost;
  }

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

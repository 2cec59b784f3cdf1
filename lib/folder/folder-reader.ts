import { constants, type Stats } from 'node:fs';
import { copyFile, mkdir, readdir, rename, stat, unlink } from 'node:fs/promises';
import { join } from 'node:path';
import type { Endpoint } from '../channel/endpoint';
import { compareNaturally } from '../natural-order';
import { pause } from '../transport/backoff';
import { codeOf, sync } from './disk';
import { FileIntake, isUnchanged, type IntakeOptions } from './file-intake';
import { withSuffix } from './file-name';
import { matcherFor } from './pattern';

export interface ReaderOptions extends IntakeOptions {
  folder: string;
  pattern: string;
  sortBy: 'time' | 'name';
  stableFor: number;
  pollInterval: number;
  after: 'move' | 'delete';
  doneFolder: string;
  errorFolder: string;
}

interface Seen {
  name: string;
  stats: Stats;
  /** By our own clock, since that of a share may be wrong. */
  unchangedSince: number;
  /** Set once its messages are stored, while it has yet to leave the folder. */
  result?: 'stored' | 'bad';
}

/** Polls a folder, and takes each file in its turn once it has stopped changing. */
export class FolderReader {
  private readonly matches: (name: string) => boolean;
  private readonly stopping = new AbortController();
  private readonly running: Promise<void>;
  private seen = new Map<string, Seen>();
  private polling?: Promise<string | undefined>;
  private handover?: AbortSignal;

  constructor(
    private readonly endpoint: Endpoint,
    private readonly options: ReaderOptions,
  ) {
    this.matches = matcherFor(options.pattern);
    endpoint.beforeHandover = async (signal) => {
      this.handover = signal;
      await this.polling;
    };
    this.running = this.run();
  }

  stop(): Promise<void> {
    this.stopping.abort();
    return this.running;
  }

  private get goesOn(): boolean {
    return this.endpoint.isActive && !this.stopping.signal.aborted;
  }

  /** For a handover, the file that is being read is finished first. */
  private get takesMore(): boolean {
    return this.goesOn && (this.handover?.aborted ?? true);
  }

  private async run(): Promise<void> {
    const { signal } = this.stopping;
    const { alerts } = this.endpoint.setup.monitor;
    const { pollInterval, stableFor } = this.options;
    while (!signal.aborted) {
      const problem = this.takesMore ? await (this.polling = this.poll()) : undefined;
      if (!signal.aborted) alerts.set('LINK_LOST', problem);
      // A file that is there is looked at again as soon as it can be stable.
      await pause(
        this.seen.size > 0 && !problem && stableFor > 0 ? Math.min(pollInterval, stableFor) : pollInterval,
        signal,
      );
    }
  }

  /** Resolves to what went wrong, if anything. The texts have no file names, which may be patients'. */
  private async poll(): Promise<string | undefined> {
    const { folder, stableFor } = this.options;
    let doing = `list ${folder}`;
    try {
      const listedAt = performance.now();
      for (const file of await this.list()) {
        // Later files wait too, or they would overtake this one.
        if (!this.takesMore || (stableFor > 0 && listedAt - file.unchangedSince < stableFor)) break;
        doing = `read a file in ${folder}`;
        const path = join(folder, file.name);
        const result =
          file.result ??
          (await new FileIntake(this.endpoint.setup, this.options, path, file.stats).run(() => this.goesOn));
        if (result === 'changed' || result === 'stopped') break;
        file.result = result;
        doing = `move or delete a file in ${folder} that has been read`;
        if (!isUnchanged(file.stats, await stat(path))) break;
        await this.remove(file);
        this.seen.delete(file.name);
      }
      return undefined;
    } catch (error) {
      // Someone else has taken the file. If the whole folder has gone, the next listing says so.
      if (doing.startsWith('read') && codeOf(error) === 'ENOENT') return undefined;
      return `Cannot ${doing} (${codeOf(error)})`;
    }
  }

  private async list(): Promise<Seen[]> {
    const { folder, sortBy } = this.options;
    const seen = new Map<string, Seen>();
    for (const name of (await readdir(folder)).filter(this.matches)) {
      const stats = await stat(join(folder, name)).catch((error) =>
        codeOf(error) === 'ENOENT' ? undefined : Promise.reject(error),
      );
      if (!stats?.isFile()) continue;
      const known = this.seen.get(name);
      seen.set(
        name,
        known && isUnchanged(known.stats, stats) ? known : { name, stats, unchangedSince: performance.now() },
      );
    }
    this.seen = seen;
    return [...seen.values()].sort(
      (a, b) => (sortBy === 'time' && a.stats.mtimeMs - b.stats.mtimeMs) || compareNaturally(a.name, b.name),
    );
  }

  /** A bad file is never deleted, as only a part of it may be in the error queue. */
  private async remove({ name, result }: Seen): Promise<void> {
    const { folder, after, doneFolder, errorFolder } = this.options;
    const path = join(folder, name);
    if (result === 'stored' && after === 'delete') return unlink(path);
    const target = result === 'bad' ? errorFolder : doneFolder;
    await mkdir(target, { recursive: true });
    let to = join(target, name);
    for (let count = 2; await stat(to).catch(() => undefined); count++) to = join(target, withSuffix(name, count));
    try {
      await rename(path, to);
    } catch (error) {
      if (codeOf(error) !== 'EXDEV') throw error;
      await copyFile(path, to, constants.COPYFILE_EXCL);
      await sync(to);
      await sync(target);
      await unlink(path);
    }
  }
}

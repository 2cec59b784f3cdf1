import { readFileSync, statSync, type Stats } from 'node:fs';
import { stat } from 'node:fs/promises';
import { faultOf } from '../errors';
import type { Table } from './table';

const CHECK_INTERVAL_MS = 500;

const versionOf = (stats?: Stats) => (stats ? [stats.ino, stats.size, stats.mtimeMs, stats.ctimeMs].join() : '');

/** Leaves the cause in `table.failure` if it cannot. Returns the version that it read, or '' if there was none. */
export function loadFile(table: Table, file: string): string {
  let version = '';
  try {
    const stats = statSync(file);
    const bytes = stats.isFile() ? readFileSync(file) : undefined;
    version = versionOf(stats);
    if (bytes) table.load(bytes);
    else table.fail(`${file} is not a file`);
  } catch (error) {
    if (faultOf(error).code !== 'BAD_TABLE') table.fail(`${file} cannot be read (${(error as { code: string }).code})`);
  }
  return version;
}

/**
 * Loads the file now, and again whenever it has changed and then rested for one interval, so that a save is not read
 * halfway. It polls, since network shares send no events. Returns a function that stops it.
 */
export function followFile(table: Table, file: string, onLoad: () => void, interval = CHECK_INTERVAL_MS): () => void {
  let loaded = loadFile(table, file);
  let seen = loaded;
  let timer: NodeJS.Timeout | undefined = setTimeout(check, interval).unref();
  onLoad();

  async function check(): Promise<void> {
    const version = versionOf(await stat(file).catch(() => undefined));
    if (!timer) return;
    if (version === seen && version !== loaded) {
      const before = table.failure?.message;
      loaded = loadFile(table, file);
      // A file that is locked is tried at every check, and reported once.
      if (!table.failure || table.failure.message !== before) onLoad();
    }
    seen = version;
    timer.refresh();
  }
  return () => {
    clearTimeout(timer);
    timer = undefined;
  };
}

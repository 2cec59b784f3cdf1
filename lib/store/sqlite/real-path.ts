import { readlinkSync, realpathSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';

const MOST_LINKS = 40;

/** The one name of a file, whatever links lead to it, and whether or not it exists yet. */
export function realPathOf(path: string, linksFollowed = 0): string {
  try {
    return realpathSync.native(path);
  } catch {
    if (dirname(path) === path || linksFollowed > MOST_LINKS) return path;
  }
  const folder = realPathOf(dirname(path), linksFollowed);
  const named = join(folder, basename(path));
  try {
    return realPathOf(resolve(folder, readlinkSync(named)), linksFollowed + 1);
  } catch {
    return named;
  }
}

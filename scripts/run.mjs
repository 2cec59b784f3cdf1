import { spawnSync } from 'node:child_process';
import { createRequire } from 'node:module';
import path from 'node:path';

export const root = path.resolve(import.meta.dirname, '..');
export const { resolve: locate } = createRequire(import.meta.url);

/** Runs a command in the project's root. If it fails, so does this script. */
export function run(command, args, options = {}) {
  const { status, error } = spawnSync(command, args, { cwd: root, stdio: 'inherit', ...options });
  if (error) throw error;
  if (status !== 0) process.exit(status ?? 1);
}

export function npm(args, options) {
  // On Windows npm is a batch file.
  run('npm', args, { shell: process.platform === 'win32', ...options });
}

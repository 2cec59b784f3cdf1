// Tables as they stand in the editor, for the previews in forms.
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { loadFile } from '../../lib/table/file';
import { Table } from '../../lib/table/table';

const KEEP_MS = 60_000;

/** A preview is asked for at every pause in typing, and a large file takes a while to read. */
const recent = new Map<string, Table>();

/** Throws BAD_SETTING or BAD_TABLE. */
export function draftTable(config: { name?: string }, userDir = '.'): Table {
  const table = new Table(config.name ?? '', config as object);
  const { source, file, rows } = table.settings;
  if (source === 'rows') return table.load(rows);
  const path = resolve(userDir, file);
  const key = JSON.stringify([table.name, table.settings, statSync(path, { throwIfNoEntry: false })?.ctimeMs]);
  const known = recent.get(key);
  if (known) return known;
  loadFile(table, path);
  if (table.failure) throw table.failure;
  recent.set(key, table);
  setTimeout(() => recent.delete(key), KEEP_MS).unref();
  return table;
}

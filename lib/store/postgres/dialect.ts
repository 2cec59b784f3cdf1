import { types, type CustomTypesConfig } from 'pg';
import { WAITING, type Dialect } from '../schema';

/** The collation makes text sort and compare as in SQLite, whatever the database's locale. */
export const POSTGRES: Dialect = { integer: 'BIGINT', bytes: 'BYTEA', text: 'TEXT COLLATE "C"', shared: true };

/** The database's clock, in milliseconds. */
export const NOW = 'floor(extract(epoch FROM clock_timestamp()) * 1000)::bigint';

/**
 * A queue's statistics are wrong most of the time. Written like this, the condition has none, so the index on waiting
 * messages is used by just the statements that repeat it. The index is defined with this text: it must not change.
 */
const OPAQUE_WAITING = "state || '' IN ('queued', 'held')";

export function translate(sql: string): string {
  let count = 0;
  return sql
    .replaceAll(WAITING, OPAQUE_WAITING)
    .replace(/'[^']*'|\?/g, (found) => (found === '?' ? `$${++count}` : found));
}

const { BOOL, INT8, NUMERIC } = types.builtins;

/** Values come back as SQLite gives them. Ids, times and counts all fit a number. */
export const resultTypes = {
  getTypeParser(type: number) {
    if (type === BOOL) return (value: string) => Number(value === 't');
    return type === INT8 || type === NUMERIC ? Number : types.getTypeParser(type);
  },
} as CustomTypesConfig;

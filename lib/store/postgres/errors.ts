import { DatabaseError } from 'pg';
import { Hl7Error, messageOf } from '../../errors';
import { handshakeFault } from '../../transport/tls';

/** The classes of SQLSTATE whose texts are about the server, the login or the SQL, and never quote a value. */
const QUOTABLE = /^(08|25|28|3D|3F|40|42|53|55|57|58)/;
const DISK_FULL = '53100';

export function sqlStateOf(error: unknown): string | undefined {
  return error instanceof DatabaseError ? error.code : undefined;
}

/** A page, or a part of a large value, cannot be read. */
export const isDamage = (error: unknown): boolean => /^XX00[12]$/.test(sqlStateOf(error) ?? '');

/** The cause in words that are fit for a log. */
export function explain(error: unknown): Hl7Error {
  if (error instanceof Hl7Error) return error;
  const state = sqlStateOf(error);
  if (state) {
    const words = QUOTABLE.test(state) ? `says: ${messageOf(error)}` : 'refused a statement; its log has the reason';
    return new Hl7Error(state === DISK_FULL ? 'STORE_FULL' : 'STORE_UNAVAILABLE', `PostgreSQL ${words} (${state})`);
  }
  // A name with several addresses fails with an error that has a code but no text.
  const cause = error as NodeJS.ErrnoException;
  const why = handshakeFault(cause)?.text ?? (messageOf(error) || cause.code);
  return new Hl7Error('STORE_UNAVAILABLE', `The connection to PostgreSQL failed: ${why}`);
}

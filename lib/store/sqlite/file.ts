import { realpathSync } from 'node:fs';
import { Hl7Error, messageOf } from '../../errors';
import { migrate } from '../schema';
import { Committer } from './committer';
import { Connection } from './connection';
import { createPrivate } from './disk';

/** Long enough for a backup's checkpoint, short enough that a sender gets its NAK in time. */
export const BUSY_MS = 2000;

/** Most commits touch the same few pages, which a checkpoint writes only once. */
const LOG_PAGES = 4000;

/** Holds the pages that one commit changes. The system caches the rest, so more is no faster. */
const CACHE_KIB = 6000;

export const DIALECT = { integer: 'INTEGER', bytes: 'BLOB', text: 'TEXT', shared: false };

export interface OpenFile {
  connection: Connection;
  close(): void;
}

export const lockFileOf = (path: string): string => `${realpathSync(path)}.lock`;

/** A second database, locked for as long as it is open. The system lets go of it even after a SIGKILL. */
export function takeLock(path: string): Connection {
  const lockPath = lockFileOf(path);
  createPrivate(lockPath);
  const lock = new Connection(lockPath);
  try {
    lock.exec('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE');
    return lock;
  } catch (error) {
    lock.close();
    if (!/locked|busy/i.test(messageOf(error))) throw error;
    throw new Hl7Error('STORE_IN_USE', `Another Node-RED is using the store ${path}`);
  }
}

export function openForWriting(path: string): OpenFile & { committer: Committer } {
  createPrivate(path);
  const lock = takeLock(path);
  let connection: Connection | undefined;
  const close = (): void => {
    try {
      connection?.close();
    } finally {
      lock.close();
    }
  };
  try {
    connection = new Connection(path);
    connection.exec(`
      PRAGMA busy_timeout = ${BUSY_MS};
      PRAGMA auto_vacuum = INCREMENTAL;
      PRAGMA journal_mode = WAL;
      PRAGMA synchronous = FULL;
      PRAGMA fullfsync = ON;
      PRAGMA wal_autocheckpoint = ${LOG_PAGES};
      PRAGMA journal_size_limit = ${2 * LOG_PAGES * 4096};
      PRAGMA temp_store = MEMORY;
      PRAGMA cache_size = -${CACHE_KIB}`);
    const database = connection;
    database.transact(() => database.drive(migrate(DIALECT)));
    const committer = new Committer(database);
    committer.catchUp();
    return { connection, committer, close };
  } catch (error) {
    close();
    throw error;
  }
}

export function openForReading(path: string): OpenFile {
  const connection = new Connection(path);
  connection.exec(`PRAGMA busy_timeout = ${BUSY_MS}; PRAGMA query_only = ON`);
  return { connection, close: () => connection.close() };
}

/** Merges the log into the main file, syncs that, and empties the log. False if a reader is in the way. */
export function emptyLog(database: Connection): boolean {
  return database.pragma('wal_checkpoint(TRUNCATE)') === 0;
}

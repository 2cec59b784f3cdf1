import { chmodSync, closeSync, existsSync, mkdirSync, openSync, realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import { Hl7Error, messageOf } from '../../errors';
import { migrate } from '../schema';
import { Committer } from './committer';
import { Connection } from './connection';

/** Long enough for a backup's checkpoint, short enough that a sender gets its NAK in time. */
const BUSY_MS = 2000;

/** Most commits touch the same few pages, which a checkpoint writes only once. */
const LOG_PAGES = 4000;

/** Holds the pages that one commit changes. The system caches the rest, so more is no faster. */
const CACHE_KIB = 6000;

export const DIALECT = { integer: 'INTEGER', bytes: 'BLOB', text: 'TEXT', shared: false };

export interface OpenFile {
  connection: Connection;
  close(): void;
}

/** SQLite gives its -wal and -shm files the mode of the main one. */
function createPrivate(path: string): void {
  // Closing any descriptor of a file drops this process's locks on it, so an existing file is left unopened.
  if (existsSync(path)) chmodSync(path, 0o600);
  else closeSync(openSync(path, 'a', 0o600));
}

/** A second database, locked for as long as it is open. The system lets go of it even after a SIGKILL. */
function takeLock(path: string): Connection {
  const lockPath = `${realpathSync(path)}.lock`;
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
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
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

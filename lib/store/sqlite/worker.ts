import { workerData } from 'node:worker_threads';
import { runCalls, runQuery } from '../driver';
import { serve, type Request, type WorkerSetup } from '../thread';
import { readCounters, Transaction } from '../transaction';
import type { Connection } from './connection';
import { openForReading, openForWriting, type OpenFile } from './file';

const PAGES_PER_COMPACTION = 1000;

const { place: path, writes } = workerData as WorkerSetup<string>;
let file: OpenFile | undefined;

function connection(): Connection {
  file ??= writes ? openForWriting(path) : openForReading(path);
  return file.connection;
}

function compact(database: Connection): boolean {
  // A file that was rebuilt from an SQL dump cannot shrink. It reuses its free pages.
  if (database.pragma('freelist_count') === 0 || database.pragma('auto_vacuum') === 0) return false;
  database.exec(`PRAGMA incremental_vacuum(${PAGES_PER_COMPACTION})`);
  if (database.pragma('freelist_count') > 0) return true;
  // The file shrinks only at a checkpoint.
  database.exec('PRAGMA wal_checkpoint(TRUNCATE)');
  return false;
}

function handle(request: Request): unknown {
  if (request.type === 'close') {
    // libsql may keep the file open after close(), and then leaves its log unmerged.
    if (writes) file?.connection.exec('PRAGMA wal_checkpoint(TRUNCATE)');
    return file?.close();
  }
  const database = connection();
  switch (request.type) {
    case 'commit': {
      const before = database.changes;
      const { results, events } = database.transact(
        runCalls(request.calls, new Transaction(request.instance, Date.now())),
      );
      return { results, events, wrote: database.changes > before };
    }
    case 'query':
      return database.drive(runQuery(request.call));
    case 'size': {
      const used = (database.pragma('page_count') - database.pragma('freelist_count')) * database.pragma('page_size');
      return { counted: database.drive(readCounters()).storedBytes, used };
    }
    case 'compact':
      return compact(database);
  }
}

serve(handle);

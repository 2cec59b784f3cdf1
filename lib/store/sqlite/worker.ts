import { deserialize, serialize } from 'node:v8';
import { parentPort, workerData } from 'node:worker_threads';
import { faultOf, type Fault } from '../../errors';
import { runCalls, runQuery, type Call } from '../driver';
import type { QueryName } from '../queries';
import type { Connection } from './connection';
import { openForReading, openForWriting, type OpenFile } from './file';

export interface WorkerSetup {
  path: string;
  writes: boolean;
}

export type Request =
  | { type: 'commit'; instance: string; calls: Call[] }
  | { type: 'query'; call: Call<QueryName> }
  | { type: 'usedBytes' | 'compact' | 'close' };

export type Response = { result: unknown } | { fault: Fault };

const PAGES_PER_COMPACTION = 1000;

const { path, writes } = workerData as WorkerSetup;
let file: OpenFile | undefined;

function connection(): Connection {
  file ??= writes ? openForWriting(path) : openForReading(path);
  return file.connection;
}

function compact(database: Connection): boolean {
  if (database.pragma('freelist_count') === 0) return false;
  database.exec(`PRAGMA incremental_vacuum(${PAGES_PER_COMPACTION})`);
  if (database.pragma('freelist_count') > 0) return true;
  // The file shrinks only at a checkpoint.
  database.exec('PRAGMA wal_checkpoint(TRUNCATE)');
  return false;
}

function serve(request: Request): unknown {
  if (request.type === 'close') {
    // libsql may keep the file open after close(), and then leaves its log unmerged.
    if (writes) file?.connection.exec('PRAGMA wal_checkpoint(TRUNCATE)');
    return file?.close();
  }
  const database = connection();
  switch (request.type) {
    case 'commit': {
      const before = database.changes;
      const committed = database.transact(runCalls(request.calls, request.instance, Date.now()));
      return { ...committed, wrote: database.changes > before };
    }
    case 'query':
      return database.drive(runQuery(request.call));
    case 'usedBytes':
      return (database.pragma('page_count') - database.pragma('freelist_count')) * database.pragma('page_size');
    case 'compact':
      return compact(database);
  }
}

parentPort?.on('message', (packed: Uint8Array) => {
  let response: Response;
  try {
    response = { result: serve(deserialize(packed) as Request) };
  } catch (error) {
    response = { fault: faultOf(error) };
  }
  parentPort?.postMessage(serialize(response));
});

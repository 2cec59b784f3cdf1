import { workerData } from 'node:worker_threads';
import { runQuery, type Call, type Committed } from '../driver';
import { serve, type Request, type WorkerSetup } from '../thread';
import { readCounters } from '../transaction';
import type { Connection } from './connection';
import { openForReading, openForWriting, type OpenFile } from './file';

const PAGES_PER_COMPACTION = 1000;
/** How long other programs that read the file may miss a message that is in the insert buffer. */
const CATCH_UP_MS = 250;

const { place: path, writes } = workerData as WorkerSetup<string>;
let reading: OpenFile | undefined;
let writing: ReturnType<typeof openForWriting> | undefined;
let catchUpTimer: NodeJS.Timeout | undefined;

const forWriting = () => (writing ??= openForWriting(path));
const connection = () => (writes ? forWriting() : (reading ??= openForReading(path))).connection;

function commit(instance: string, calls: Call[]): Committed {
  catchUpTimer ??= setTimeout(catchUp, CATCH_UP_MS);
  return forWriting().committer.commit(instance, calls);
}

function catchUp(): void {
  clearTimeout(catchUpTimer);
  catchUpTimer = undefined;
  try {
    writing?.committer.catchUp();
  } catch {
    // The buffered rows are safe where they are, and the next commit reports the failure.
  }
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

function close(): void {
  catchUp();
  // libsql may keep the file open after close(), and then leaves its log unmerged.
  writing?.connection.exec('PRAGMA wal_checkpoint(TRUNCATE)');
  (writing ?? reading)?.close();
}

function handle(request: Request): unknown {
  switch (request.type) {
    case 'query':
      return connection().drive(runQuery(request.call));
    case 'size': {
      const database = connection();
      const used = (database.pragma('page_count') - database.pragma('freelist_count')) * database.pragma('page_size');
      return { counted: database.drive(readCounters()).storedBytes, used };
    }
    case 'compact':
      return compact(connection());
    case 'catch-up':
      return catchUp();
    case 'close':
      return close();
  }
}

serve({ commit, handle });

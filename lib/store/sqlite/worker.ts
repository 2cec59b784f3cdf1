import { realpathSync } from 'node:fs';
import { workerData } from 'node:worker_threads';
import { Hl7Error, type Fault } from '../../errors';
import { runQuery, type Call, type Committed } from '../driver';
import { askForRepair, serve, type Request, type WorkerSetup } from '../thread';
import { readCounters } from '../transaction';
import { isDamage, type Connection } from './connection';
import { BUSY_MS, emptyLog, openForReading, openForWriting, type OpenFile } from './file';
import { FileWatch } from './file-watch';

const PAGES_PER_COMPACTION = 1000;
/** How long other programs that read the file may miss a message that is in the insert buffer. */
const CATCH_UP_MS = 250;
/** Messages that were acknowledged before a file was deleted need saving too, though no commit may follow. */
const WATCH_MS = 250;
/** Senders wait while the log's shrinking waits for a reader. */
const SHRINK_WAIT_MS = 100;

const { place: path, writes } = workerData as WorkerSetup<string>;
let reading: OpenFile | undefined;
let writing: (ReturnType<typeof openForWriting> & { watch: FileWatch }) | undefined;
let catchUpTimer: NodeJS.Timeout | undefined;
let watchTimer: NodeJS.Timeout | undefined;
let reported: Fault | undefined;

function forWriting() {
  if (writing) return writing;
  writing = { ...openForWriting(path), watch: new FileWatch(path) };
  watchTimer = setInterval(watchFiles, WATCH_MS);
  return writing;
}

const connection = () => (writes ? forWriting() : (reading ??= openForReading(path))).connection;

function report(fault: Fault | undefined): void {
  if (fault && fault.code !== reported?.code) askForRepair((reported = fault));
}

function watchFiles(): void {
  try {
    report(writing?.watch.lostFile() ?? writing?.watch.lostLocks());
  } catch {
    // The next commit meets the same error, and reports it.
  }
}

function commit(instance: string, calls: Call[]): Committed {
  catchUpTimer ??= setTimeout(catchUp, CATCH_UP_MS);
  try {
    const { committer, watch } = forWriting();
    const committed = committer.commit(instance, calls);
    report(watch.lostFileByFolder());
    return committed;
  } catch (error) {
    const damage = isDamage(error) ? { code: 'STORE_DAMAGED', text: 'A page of the store cannot be read' } : undefined;
    const lost = writing?.watch.lostFile();
    if (damage && !lost) askForRepair(damage);
    else report(lost);
    throw damage ? new Hl7Error(damage.code, damage.text) : error;
  }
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
  if (database.pragma('freelist_count') > 0 && database.pragma('auto_vacuum') > 0) {
    database.exec(`PRAGMA incremental_vacuum(${PAGES_PER_COMPACTION})`);
    return true;
  }
  // Both the file and its log shrink only here.
  database.exec(`PRAGMA busy_timeout = ${SHRINK_WAIT_MS}`);
  try {
    emptyLog(database);
  } finally {
    database.exec(`PRAGMA busy_timeout = ${BUSY_MS}`);
  }
  return false;
}

async function rescue(): Promise<void> {
  const { connection, watch } = forWriting();
  if (watch.lostFile()) (await import('./repair.js')).rescue(connection, watch);
  close();
}

function close(): void {
  clearInterval(watchTimer);
  catchUp();
  try {
    // libsql may keep the file open after close(), and then leaves its log unmerged.
    if (writing) emptyLog(writing.connection);
  } finally {
    (writing ?? reading)?.close();
    writing = reading = undefined;
  }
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
    case 'rescue':
      return rescue();
    case 'rebuild':
      return import('./repair.js').then(({ rebuild }) => rebuild(realpathSync(path)));
    case 'close':
      return writing?.watch.lostFile() && !writing.watch.isReplaced ? rescue() : close();
  }
}

serve({ commit, handle });

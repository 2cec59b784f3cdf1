import { workerData } from 'node:worker_threads';
import { runQuery } from '../driver';
import type { Sql } from '../sql';
import { announce, serve, type Request, type WorkerSetup } from '../thread';
import { readCounters } from '../transaction';
import { Committer } from './committer';
import { explain } from './errors';
import { Session, type PostgresPlace } from './session';

const QUERY_MS = 30_000;
/** Each query gets a connection of its own, so that a slow search does not hold up the counting of queues. */
const MOST_IDLE_READERS = 2;

const { place } = workerData as WorkerSetup<PostgresPlace>;
const committer = new Committer(place, { events: announce, gap: () => announce('gap') });
const idleReaders: Session[] = [];

async function openReader(): Promise<Session> {
  const session = await new Session(place, { timeoutMs: QUERY_MS + 2000, trustsPooler: true }).connect();
  session.ahead(session.exec(`SET statement_timeout = ${QUERY_MS}; SET default_transaction_read_only = on`));
  return session;
}

async function read<Result>(steps: Sql<Result>): Promise<Result> {
  let session = idleReaders.pop();
  while (session?.ended) session = idleReaders.pop();
  session ??= await openReader();
  try {
    const result = await session.drive(steps);
    if (idleReaders.push(session) > MOST_IDLE_READERS) idleReaders.shift()?.close();
    return result;
  } catch (error) {
    session.close();
    throw error;
  }
}

async function handle(request: Request): Promise<unknown> {
  switch (request.type) {
    case 'query':
      return read(runQuery(request.call));
    case 'size': {
      // The tables' own size would not fall until a vacuum, and often not then.
      const { storedBytes } = await read(readCounters());
      return { counted: storedBytes, used: storedBytes };
    }
    case 'compact':
      // Autovacuum does it.
      return false;
    case 'close':
      for (const session of idleReaders) session.close();
      return committer.close();
  }
}

const explained = (error: unknown) => Promise.reject(explain(error));
serve({
  commit: (instance, calls) => committer.commit(instance, calls).catch(explained),
  handle: (request) => handle(request).catch(explained),
});

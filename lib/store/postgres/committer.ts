import { randomUUID } from 'node:crypto';
import { runCalls, type Committed, type DriverListener, type NumberedCall } from '../driver';
import type { StoreEvent } from '../records';
import { checkVersion } from '../schema';
import { COUNTERS, Transaction, type Counters } from '../transaction';
import { sqlStateOf } from './errors';
import { publish, subscribe } from './events';
import { begin, beginWithTables } from './lock';
import { Session, type PostgresPlace } from './session';

/** With the wait for a connection, this is how long a sender waits for its NAK when the server hangs. */
const TIMEOUT_MS = 4000;
/** A server is given time for 5 MB a second. */
const BYTES_PER_MS = 5000;
const FORGET_RECEIPT_MS = 30 * 24 * 3_600_000;
/** The server shut down, or ended the session. */
const SESSION_ENDED = /^(08|57P|25P03)/;

/** Every statement has an index that serves it. A plan made while a table was small must not say otherwise. */
const PLANNING = `SET plan_cache_mode = force_generic_plan; SET enable_seqscan = off; SET enable_bitmapscan = off;
  SET statement_timeout = '2min'`;

const NOW = 'floor(extract(epoch FROM clock_timestamp()) * 1000)::bigint';
const OPENING = `SELECT ${COUNTERS}, ${NOW} AS now, (SELECT version FROM schema_version) AS version,
  (SELECT receipt FROM receipts WHERE instance = ?) AS receipt FROM counters`;

type Opening = Counters & { now: number; version: number; receipt?: string };

/** What transactions came to, by the serial numbers of their calls. */
interface Outcome {
  results: Map<number, unknown>;
  events: StoreEvent[];
}

function bytesIn(value: unknown): number {
  if (value instanceof Uint8Array) return value.length;
  if (typeof value !== 'object' || value === null) return 0;
  return Object.values(value).reduce((sum: number, item) => sum + bytesIn(item), 0);
}

/**
 * Runs an instance's writing transactions. When a connection breaks at a COMMIT, nobody can tell whether that took
 * effect. So each leaves a receipt, the next one looks for it, and a call that is asked for again runs only once.
 */
export class Committer {
  private session?: Session;
  private inDoubt?: Outcome & { receipt: string };
  /** Committed, though the caller was told of a failure. */
  private unreported: Outcome = { results: new Map(), events: [] };

  constructor(
    private readonly place: PostgresPlace,
    private readonly listener: DriverListener,
  ) {}

  async commit(instance: string, calls: NumberedCall[]): Promise<Committed> {
    const reused = this.session?.ended ? undefined : this.session;
    try {
      return await this.transact(reused ?? (await this.open()), instance, calls);
    } catch (error) {
      const lost = reused?.ended === 'lost' || SESSION_ENDED.test(sqlStateOf(error) ?? '');
      this.close();
      // One broken connection does not mean that the database is away.
      if (reused && lost) return this.commit(instance, calls);
      throw error;
    }
  }

  close(): void {
    this.session?.close();
    this.session = undefined;
  }

  private async open(): Promise<Session> {
    const session = (this.session = new Session(this.place, { timeoutMs: TIMEOUT_MS, prepares: true }));
    await session.connect();
    await beginWithTables(session);
    await session.exec(`DELETE FROM receipts WHERE at < ${NOW} - ${FORGET_RECEIPT_MS}; COMMIT; ${PLANNING}`);
    await subscribe(session, this.listener);
    this.listener.gap();
    return session;
  }

  private async transact(session: Session, instance: string, calls: NumberedCall[]): Promise<Committed> {
    session.allowanceMs = Math.round(bytesIn(calls) / BYTES_PER_MS);
    const [opening] = await begin(session, () => session.rows<Opening>(OPENING, instance));
    if (!opening) throw new Error('The counters table is empty');
    checkVersion(opening.version);
    // Now that we hold the lock, the transaction in doubt has either committed or rolled back. Its receipt says which.
    if (this.inDoubt && this.inDoubt.receipt === opening.receipt) this.unreported = this.inDoubt;
    this.inDoubt = undefined;

    const { unreported } = this;
    const fresh = calls.filter(({ serial }) => !unreported.results.has(serial));
    const changesBefore = session.changes;
    const { results, events } = await session.drive(runCalls(fresh, new Transaction(instance, opening.now, opening)));
    const outcome = {
      results: new Map([...unreported.results, ...fresh.map(({ serial }, index) => [serial, results[index]] as const)]),
      events: [...unreported.events, ...events],
    };
    // A transaction that only read needs no receipt, and so no sync.
    if (session.hasSentAhead || session.changes > changesBefore || events.length > 0) {
      this.inDoubt = { ...outcome, receipt: randomUUID() };
      publish(session, events);
      const leaveReceipt = `INSERT INTO receipts VALUES (?, ?, ?)
        ON CONFLICT (instance) DO UPDATE SET receipt = excluded.receipt, at = excluded.at`;
      session.ahead(session.rows(leaveReceipt, instance, this.inDoubt.receipt, opening.now));
    }
    await session.commit();
    this.inDoubt = undefined;
    this.unreported = { results: new Map(), events: [] };
    return {
      results: calls.map(({ serial }) => outcome.results.get(serial)),
      events: outcome.events,
      wrote: session.changes > changesBefore || unreported.results.size > 0,
    };
  }
}

import { randomUUID } from 'node:crypto';
import { BodyDamage } from '../body-damage';
import { runCalls, type Committed, type DriverListener, type NumberedCall } from '../driver';
import { checkVersion } from '../schema';
import { COUNTERS, Transaction, type Counters } from '../transaction';
import { Unreported } from '../unreported';
import { Bulk, inRuns } from './bulk';
import type { BulkResult } from './bulk-statement';
import { NOW } from './dialect';
import { isDamage, sqlStateOf } from './errors';
import { Additions, publish, subscribe } from './events';
import { begin, beginWithTables, limitIdling, LOCK_SETTINGS, transactAtOnce } from './lock';
import { Session, type PostgresPlace } from './session';

/** With the wait for a connection, this is how long a sender waits for its NAK when the server hangs. */
const TIMEOUT_MS = 4000;
/** A transaction is given time for 5 MB a second. After each failure that is halved, down to a sixteenth. */
const BYTES_PER_MS = 5000;
const MOST_HALVINGS = 4;
const FORGET_RECEIPT_MS = 30 * 24 * 3_600_000;
/** The server shut down, or ended the session. */
const SESSION_ENDED = /^(08|57P|25P03)/;

/** Every statement has an index that serves it. A plan made while a table was small must not say otherwise. */
const PLANNING = `SET plan_cache_mode = force_generic_plan; SET enable_seqscan = off; SET enable_bitmapscan = off;
  SET statement_timeout = '2min'`;

const OPENING = `SELECT ${COUNTERS}, ${NOW} AS now, (SELECT version FROM schema_version) AS version,
  (SELECT receipt FROM receipts WHERE instance = ?) AS receipt FROM counters`;
const LEAVE_RECEIPT = `INSERT INTO receipts VALUES (?, ?, ?)
  ON CONFLICT (instance) DO UPDATE SET receipt = excluded.receipt, at = excluded.at`;

type Opening = Counters & { now: number; version: number; receipt?: string };
type Outcome = Omit<Committed, 'wrote'>;

/** A transaction whose COMMIT got no answer. */
interface InDoubt {
  /** How its receipt begins. */
  receipt: string;
  calls: NumberedCall[];
  outcome(receipt: string): Outcome;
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
  /** The one that is stored, as far as we know. */
  private receipt?: string;
  private inDoubt?: InDoubt;
  /** It held no lock when we gave up on it, so it may yet arrive. Any newer receipt makes it decline. */
  private sentAtOnce?: InDoubt;
  private failures = 0;
  private readonly unreported = new Unreported();
  private readonly additions = new Additions();
  private readonly damage = new BodyDamage();

  constructor(
    private readonly place: PostgresPlace,
    private readonly listener: DriverListener,
  ) {}

  async commit(instance: string, calls: NumberedCall[]): Promise<Committed> {
    const reused = this.session?.ended ? undefined : this.session;
    try {
      const session = reused ?? (await this.open());
      const committed = (await this.atOnce(session, instance, calls)) ?? (await this.inSteps(session, instance, calls));
      this.failures = 0;
      return committed;
    } catch (error) {
      const lost = reused?.ended === 'lost' || SESSION_ENDED.test(sqlStateOf(error) ?? '');
      this.close();
      this.failures++;
      // One broken connection does not mean that the database is away.
      if (this.damage.noteFailure(isDamage(error)) || (reused && lost)) return this.commit(instance, calls);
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
    await session.exec(`DELETE FROM receipts WHERE at < ${NOW} - ${FORGET_RECEIPT_MS}; COMMIT;
      ${PLANNING}; ${LOCK_SETTINGS}`);
    await subscribe(session, this.listener);
    this.listener.gap();
    // The server counts the time that we take to decode and check a body as idle.
    session.onLargeRead = (bytes) => {
      session.allowanceMs += this.timeFor(bytes);
      session.ahead(limitIdling(session));
    };
    return session;
  }

  private timeFor(bytes: number): number {
    return Math.round((bytes / BYTES_PER_MS) * 2 ** Math.min(this.failures, MOST_HALVINGS));
  }

  /** One round trip, if all the calls are ordinary. Resolves to nothing if they have not run. */
  private async atOnce(session: Session, instance: string, calls: NumberedCall[]): Promise<Committed | undefined> {
    const bulk = new Bulk();
    if (this.failures > 0 || calls.length === 0 || !calls.every((call) => bulk.add(call))) return undefined;
    const receipt = randomUUID();
    this.sentAtOnce = { receipt, calls, outcome: (left) => bulk.outcome(left) };
    session.allowanceMs = 0;
    const [result] = await transactAtOnce<BulkResult>(
      session,
      bulk.statement(session, instance, this.receipt, receipt),
    );
    this.sentAtOnce = undefined;
    if (!result) return undefined;
    const { results, events } = bulk.outcome((this.receipt = result.receipt));
    this.additions.check(events, result.lastId - events.length, result.lastId);
    return { results, events, wrote: true };
  }

  private async inSteps(session: Session, instance: string, calls: NumberedCall[]): Promise<Committed> {
    session.allowanceMs = this.timeFor(bytesIn(calls));
    const [opening] = await begin(session, () => session.rows<Opening>(OPENING, instance));
    if (!opening) throw new Error('The counters table is empty');
    checkVersion(opening.version);
    this.resolveDoubt(opening.receipt);

    const fresh = this.unreported.fresh(calls);
    const [idBefore, changesBefore] = [opening.lastId, session.changes];
    const outcome = await this.run(session, instance, fresh, opening);
    // A transaction that only read needs no receipt, and so no sync.
    if (session.hasSentAhead || session.changes > changesBefore || this.sentAtOnce) {
      opening.receipt = randomUUID();
      this.inDoubt = { receipt: opening.receipt, calls: fresh, outcome: () => outcome };
      session.ahead(session.rows(LEAVE_RECEIPT, instance, opening.receipt, opening.now));
    }
    await session.commit();
    this.receipt = opening.receipt;
    this.inDoubt = this.sentAtOnce = undefined;
    const committed = this.unreported.report(calls, { ...outcome, wrote: session.changes > changesBefore });
    this.additions.check(committed.events, idBefore, opening.lastId);
    return committed;
  }

  /** Now that we hold the lock, a transaction that held it has either committed or rolled back. */
  private resolveDoubt(receipt = ''): void {
    const committed = [this.inDoubt, this.sentAtOnce].find((one) => one && receipt.startsWith(one.receipt));
    this.inDoubt = undefined;
    if (!committed) return;
    this.unreported.add(committed.calls, committed.outcome(receipt));
    this.sentAtOnce = undefined;
  }

  /** Keeps `opening` up to date. */
  private async run(session: Session, instance: string, calls: NumberedCall[], opening: Opening): Promise<Outcome> {
    const outcomes: Outcome[] = [];
    for (const run of inRuns(calls)) {
      const bulk = run instanceof Bulk && run.statement(session, instance, opening.receipt, randomUUID());
      const [result] = bulk ? await session.rows<BulkResult>(bulk.sql, ...bulk.parameters) : [];
      if (result && run instanceof Bulk) {
        Object.assign(opening, result);
        session.changes++;
        outcomes.push(run.outcome(result.receipt));
      } else {
        const transaction = new Transaction(instance, opening.now, opening, this.damage);
        outcomes.push(await session.drive(runCalls(run.calls, transaction)));
        publish(session, transaction.events);
      }
    }
    return { results: outcomes.flatMap(({ results }) => results), events: outcomes.flatMap(({ events }) => events) };
  }
}

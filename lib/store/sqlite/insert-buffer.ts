// A commit costs by the pages that it writes, and a row in `messages` touches several indexes. So the commonest calls
// put their rows in the table `staged`, which has none, and many rows move on at once. Both tables are synced alike.
import { Hl7Error } from '../../errors';
import type { Call } from '../driver';
import type { InputOf } from '../operations';
import { runsOf } from '../operations/backlog';
import type { Acceptance } from '../operations/inbound';
import { asKey, COLUMNS, GIVEN_COLUMNS, namesOf, placeholdersFor, ROW_BYTES, valueOf } from '../message-row';
import { bodyIdIfSame } from '../operations/rows';
import type { NewMessage } from '../records';
import { storable, type Parameter } from '../sql';
import { readCounters, saveCounters, type Counters, type Transaction } from '../transaction';
import { isUnfitRow, type Connection } from './connection';

/** Moving this many holds up one commit by a few milliseconds. */
const MOST_ROWS = 256;

/** What `tryRun` returns, having changed nothing, if the call needs the operation itself. */
export const DECLINED = Symbol('declined');

const MOVED = namesOf(COLUMNS.filter(({ unbuffered }) => !unbuffered));
// OR ROLLBACK spares SQLite a journal for the one statement.
const MOVE = `INSERT OR ROLLBACK INTO messages (${MOVED}, body_id) SELECT ${MOVED}, coalesce(shared_body_id, id) FROM staged`;

/** Inserts a row unless `messages` has one that meets a condition. Binding is slow, so empty columns are left out. */
class GuardedInsert {
  /** By a bit for each given column that has a value. */
  private readonly statements = new Map<number, string>();

  constructor(
    private readonly otherColumns: string,
    private readonly unlessThereIs: string,
  ) {}

  /** `others` are the values of the other columns, then those of the condition. Returns whether it inserted. */
  run(database: Connection, message: NewMessage, others: Parameter[]): boolean {
    const values: Parameter[] = [];
    let present = 0;
    for (const column of GIVEN_COLUMNS) {
      const value = valueOf(message, column);
      present = 2 * present + Number(value !== null);
      if (value === null) continue;
      if (column.unbuffered) return false;
      values.push(value);
    }
    let sql = this.statements.get(present);
    if (!sql) this.statements.set(present, (sql = this.statementFor(message)));
    values.push(...others);
    return database.run(sql, values) > 0;
  }

  private statementFor(message: NewMessage): string {
    const given = GIVEN_COLUMNS.filter((column) => valueOf(message, column) !== null);
    const names = `${namesOf(given)}, ${this.otherColumns}`;
    return `INSERT OR ROLLBACK INTO staged (${names}) SELECT ${placeholdersFor(names)}
      WHERE NOT EXISTS (SELECT 1 FROM messages WHERE ${this.unlessThereIs})`;
  }
}

const INSERT_ARRIVAL = new GuardedInsert('id, created_at, size', 'control_id = ? AND digest = ? AND channel = ?');
const INSERT_QUEUED = new GuardedInsert('id, created_at, size, shared_body_id, source_key', 'source_key = ?');

const inBothTables = (statement: (table: string) => string) => ({
  staged: statement('staged'),
  messages: statement('messages'),
});
const FINISH = inBothTables(
  (
    table,
  ) => `UPDATE OR ROLLBACK ${table} SET state = 'done', closed_at = ?, closed_order = id + ?, outcome = ?, end_node = ?
    WHERE id BETWEEN ? AND ? AND state = 'queued'`,
);
const SETTLE = inBothTables(
  (
    table,
  ) => `UPDATE OR ROLLBACK ${table} SET state = 'done', closed_at = ?, closed_order = ?, reply = coalesce(?, reply),
      outcome = ?, end_node = ?
    WHERE id = ? AND state = 'queued' AND channel = ? ${table === 'messages' ? 'AND expects IS NULL' : ''}
      AND EXISTS (SELECT 1 FROM channels WHERE channels.id = channel AND owner = ?)`,
);

/** The counters are saved only with a move, so after a crash or a failed commit the rows have the last word. */
const RECOUNT = `UPDATE counters SET
  last_id = max(last_id, (SELECT coalesce(max(id), 0) FROM staged)),
  last_closed = max(last_closed, (SELECT coalesce(max(closed_order), 0) FROM staged),
    (SELECT coalesce(max(closed_order), 0) FROM messages WHERE closed_order IS NOT NULL)),
  stored_bytes = stored_bytes +
    (SELECT coalesce(sum(${ROW_BYTES} + CASE WHEN shared_body_id IS NULL THEN size ELSE 0 END), 0) FROM staged)`;

/** Faster forms of four operations, with the same results. All of it runs inside the caller's transactions. */
export class InsertBuffer {
  readonly counters: Counters;
  /** Whether `messages` or `counters` lacks something. */
  behind = false;
  /** Of each buffered row. Their ids are the highest, and have no gaps. */
  private rows: { digest: string; bodyId: number }[] = [];
  /** The digests of buffered arrivals and the keys of buffered queue entries, which no index knows yet. */
  private unindexed = new Set<string>();

  /** Moves on the rows that a crash or a failed commit left behind. */
  constructor(private readonly database: Connection) {
    database.run(RECOUNT, []);
    this.move();
    this.counters = database.drive(readCounters());
  }

  tryRun({ name, input }: Call, transaction: Transaction): unknown {
    if (this.rows.length >= MOST_ROWS) this.clear();
    switch (name) {
      case 'accept':
        return this.accept(input as InputOf<'accept'>, transaction);
      case 'enqueue':
        return this.enqueue(input as InputOf<'enqueue'>, transaction);
      case 'finishAll':
        return this.finishAll(input as InputOf<'finishAll'>, transaction);
      case 'settle':
        return this.settle(input as InputOf<'settle'>, transaction);
      default:
        return DECLINED;
    }
  }

  /** Brings the tables up to date, as operations and queries need them. */
  clear(): void {
    if (!this.behind) return;
    if (this.rows.length > 0) this.move();
    this.database.drive(saveCounters(this.counters));
    this.rows = [];
    this.unindexed = new Set();
    this.behind = false;
  }

  private get firstBufferedId(): number {
    return this.counters.lastId - this.rows.length + 1;
  }

  private move(): void {
    try {
      if (this.database.run(MOVE, []) > 0) this.database.run('DELETE FROM staged', []);
    } catch (error) {
      // The buffer takes no row that `messages` would refuse.
      throw isUnfitRow(error) ? new Hl7Error('STORE_DAMAGED', 'A row of the insert buffer is damaged') : error;
    }
  }

  private accept({ arrivals }: InputOf<'accept'>, transaction: Transaction): Acceptance[] | typeof DECLINED {
    const [arrival] = arrivals;
    if (arrivals.length !== 1 || arrival?.state !== 'queued' || arrival.numbered) return DECLINED;
    const { message } = arrival;
    const { channel, digest } = message;
    if (message.sourceId !== undefined) return DECLINED;
    const identity = digest + channel;
    if (this.unindexed.has(identity)) return DECLINED;
    const { lastId } = this.counters;
    const others = [
      lastId + 1,
      transaction.now,
      message.body.length,
      asKey(message.controlId),
      digest,
      storable(channel),
    ];
    if (!INSERT_ARRIVAL.run(this.database, message, others)) return DECLINED;
    this.unindexed.add(identity);
    return [{ kind: 'stored', id: this.added(message, undefined, transaction) }];
  }

  private enqueue({ message, key }: InputOf<'enqueue'>, transaction: Transaction): number | typeof DECLINED {
    const sourceKey = storable(key) as string | null;
    if (sourceKey !== null && this.unindexed.has(sourceKey)) return DECLINED;
    const sharedBodyId = this.bodyOfSource(message);
    const { lastId } = this.counters;
    const others = [lastId + 1, transaction.now, message.body.length, sharedBodyId ?? null, sourceKey, sourceKey];
    if (!INSERT_QUEUED.run(this.database, message, others)) return DECLINED;
    if (sourceKey !== null) this.unindexed.add(sourceKey);
    return this.added(message, sharedBodyId, transaction);
  }

  private finishAll(groups: InputOf<'finishAll'>, { now }: Transaction): undefined {
    const { database, firstBufferedId } = this;
    this.behind = true;
    for (const { from, to, ending } of runsOf(groups)) {
      const offset = (this.counters.lastClosed += to - from + 1) - to;
      const values = [now, offset, ending.outcome, storable(ending.endedAt), from, to];
      if (from < firstBufferedId) database.run(FINISH.messages, values);
      if (to >= firstBufferedId) database.run(FINISH.staged, values);
    }
  }

  private settle(input: InputOf<'settle'>, { now, instance }: Transaction): 'settled' | typeof DECLINED {
    const { channel, id, reply, outcome = 'delivered', endedAt } = input;
    if (input.awaits || input.failure || input.finalReply || input.sequence !== undefined) return DECLINED;
    const values = [
      now,
      this.counters.lastClosed + 1,
      reply ?? null,
      outcome,
      storable(endedAt),
      id,
      storable(channel),
      instance,
    ];
    if (this.database.run(id < this.firstBufferedId ? SETTLE.messages : SETTLE.staged, values) === 0) return DECLINED;
    this.counters.lastClosed++;
    this.behind = true;
    return 'settled';
  }

  private bodyOfSource({ sourceId, digest }: NewMessage): number | undefined {
    if (sourceId === undefined) return undefined;
    if (sourceId < this.firstBufferedId) return this.database.drive(bodyIdIfSame(sourceId, digest));
    const source = this.rows[sourceId - this.firstBufferedId];
    return source?.digest === digest ? source.bodyId : undefined;
  }

  private added(
    { channel, lane, body, digest }: NewMessage,
    sharedBodyId: number | undefined,
    transaction: Transaction,
  ): number {
    const id = ++this.counters.lastId;
    if (sharedBodyId === undefined) this.database.run('INSERT INTO bodies VALUES (?, ?)', [id, body]);
    this.counters.storedBytes += ROW_BYTES + (sharedBodyId === undefined ? body.length : 0);
    this.rows.push({ digest, bodyId: sharedBodyId ?? id });
    this.behind = true;
    transaction.events.push({ type: 'added', channel, id, lane: asKey(lane) });
    return id;
  }
}

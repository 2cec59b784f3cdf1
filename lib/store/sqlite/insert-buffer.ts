// A commit costs by the pages that it writes, and a row in `messages` touches several indexes. So the commonest calls
// put their rows in `staged`, which has none, and many rows move on at once. Both tables are synced alike.
import type { Call } from '../driver';
import type { InputOf } from '../operations';
import { runsOf } from '../operations/backlog';
import type { Acceptance } from '../operations/inbound';
import { asKey, bodyIdIfSame, ROW_BYTES } from '../operations/rows';
import type { NewMessage } from '../records';
import { storable } from '../sql';
import { readCounters, saveCounters, type Counters, type Transaction } from '../transaction';
import type { Connection } from './connection';

/** Moving this many holds up one commit by a few milliseconds. */
const MOST_ROWS = 256;

/** What a shortcut returns, having changed nothing, if the call needs the operation itself. */
export const DECLINED = Symbol('no shortcut');

const COMMON = 'id, channel, lane, created_at, size, format, charset, digest, topic, control_id, patient_id, sender';
const ARRIVAL = `${COMMON}, remote, reply`;
const QUEUED = `${COMMON}, shared_body_id, source_id, source_key, node, properties`;
const MOVED = `${ARRIVAL}, source_id, source_key, node, properties, state, closed_at, closed_order`;

const marksFor = (columns: string): string => columns.replace(/\w+/g, '?');

// OR ROLLBACK spares SQLite a journal for the one statement.
const STAGE_ARRIVAL = `INSERT OR ROLLBACK INTO staged (${ARRIVAL}) SELECT ${marksFor(ARRIVAL)}
  WHERE NOT EXISTS (SELECT 1 FROM messages WHERE control_id = ? AND digest = ? AND channel = ?)`;
const STAGE_QUEUED = `INSERT OR ROLLBACK INTO staged (${QUEUED}) SELECT ${marksFor(QUEUED)}
  WHERE NOT EXISTS (SELECT 1 FROM messages WHERE source_key = ?)`;
const MOVE = `INSERT OR ROLLBACK INTO messages (${MOVED}, body_id) SELECT ${MOVED}, coalesce(shared_body_id, id) FROM staged`;

const inBothTables = (statement: (table: string) => string) => ({
  staged: statement('staged'),
  messages: statement('messages'),
});
const FINISH = inBothTables(
  (table) => `UPDATE OR ROLLBACK ${table} SET state = 'done', closed_at = ?, closed_order = id + ?
    WHERE id BETWEEN ? AND ? AND state = 'queued'`,
);
const SETTLE = inBothTables(
  (
    table,
  ) => `UPDATE OR ROLLBACK ${table} SET state = 'done', closed_at = ?, closed_order = ?, reply = coalesce(?, reply)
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

/** Shortcuts that come to the same as their operations. All of it runs inside the caller's transactions. */
export class InsertBuffer {
  readonly counters: Counters;
  /** Whether `messages` or `counters` lacks something. */
  behind = false;
  /** Of each staged row. Their ids are the highest, and have no gaps. */
  private rows: { digest: string; bodyId: number }[] = [];
  /** The digests of staged arrivals and the keys of staged queue entries, which no index knows yet. */
  private unindexed = new Set<string>();

  /** Moves on what an earlier stage left. */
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
    if (this.database.run(MOVE, []) > 0) this.database.run('DELETE FROM staged', []);
  }

  private accept({ arrivals }: InputOf<'accept'>, transaction: Transaction): Acceptance[] | typeof DECLINED {
    const [arrival] = arrivals;
    if (arrivals.length !== 1 || arrival?.state !== 'queued' || arrival.numbered) return DECLINED;
    const { message } = arrival;
    const { channel, digest } = message;
    if (!isPlain(message) || message.sourceId !== undefined || message.node || message.properties) return DECLINED;
    const identity = digest + channel;
    if (this.unindexed.has(identity)) return DECLINED;
    const values = this.commonValues(message, transaction);
    values.push(storable(message.remote), message.reply ?? null, asKey(message.controlId), digest, storable(channel));
    if (this.database.run(STAGE_ARRIVAL, values) === 0) return DECLINED;
    this.unindexed.add(identity);
    return [{ kind: 'stored', id: this.added(message, undefined, transaction) }];
  }

  private enqueue({ message, key, repeat }: InputOf<'enqueue'>, transaction: Transaction): number | typeof DECLINED {
    if (repeat || !isPlain(message) || message.remote !== undefined || message.reply) return DECLINED;
    const sourceKey = storable(key) as string | null;
    if (sourceKey !== null && this.unindexed.has(sourceKey)) return DECLINED;
    const sharedBodyId = this.bodyOfSource(message);
    const values = this.commonValues(message, transaction);
    values.push(sharedBodyId ?? null, message.sourceId ?? null, sourceKey);
    values.push(storable(message.node), storable(message.properties), sourceKey);
    if (this.database.run(STAGE_QUEUED, values) === 0) return DECLINED;
    if (sourceKey !== null) this.unindexed.add(sourceKey);
    return this.added(message, sharedBodyId, transaction);
  }

  private finishAll(ids: number[], { now }: Transaction): undefined {
    const { database, firstBufferedId } = this;
    this.behind = true;
    for (const [from, to] of runsOf(ids)) {
      const values = [now, (this.counters.lastClosed += to - from + 1) - to, from, to];
      if (from < firstBufferedId) database.run(FINISH.messages, values);
      if (to >= firstBufferedId) database.run(FINISH.staged, values);
    }
  }

  private settle(input: InputOf<'settle'>, { now, instance }: Transaction): 'settled' | typeof DECLINED {
    const { channel, id, reply } = input;
    if (input.awaits || input.failure || input.finalReply || input.sequence !== undefined) return DECLINED;
    const values = [now, this.counters.lastClosed + 1, reply ?? null, id, storable(channel), instance];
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

  private commonValues(message: NewMessage, { now }: Transaction): unknown[] {
    // prettier-ignore
    return [
      this.counters.lastId + 1, storable(message.channel), asKey(message.lane), now, message.body.length,
      storable(message.format), storable(message.charset), message.digest, asKey(message.topic), asKey(message.controlId),
      asKey(message.patientId), asKey(message.sender),
    ];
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

/** Whether it needs none of the columns that `staged` lacks. */
function isPlain({ sequence, expects }: NewMessage): boolean {
  return sequence === undefined && expects === undefined;
}

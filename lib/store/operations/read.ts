// Every message that leaves the store for a flow or a peer is read here, and checked against its digest.
import { ALTERED, isIntact, UNREADABLE } from '../digest';
import { isWaiting, STORED_FIELDS, withFailure } from '../message-row';
import type { StoredMessage } from '../records';
import { all, type Sql } from '../sql';
import type { Transaction } from '../transaction';
import { setAside } from './damage';

/** Bodies up to this size come with their rows. */
export const SMALL_BYTES = 32_768;
/** PostgreSQL sends bytes as text of twice the length, and Node.js limits the length of a text. */
const PIECE_BYTES = 32 * 2 ** 20;
/** A statement is prepared for one length of list. */
const IDS_AT_ONCE = 64;

type Row = Omit<StoredMessage, 'failure' | 'body'> & { failure?: string; body?: Buffer; bodyId: number; size: number };

const selectOf = (body: string, ids: string): string =>
  `SELECT ${STORED_FIELDS}, body_id AS "bodyId", size, ${body} AS body FROM messages m WHERE m.id IN (${ids})`;
const SMALL_BODY = `CASE WHEN size <= ${SMALL_BYTES} THEN (SELECT bytes FROM bodies b WHERE b.id = m.body_id) END`;
const SELECT = {
  one: selectOf(SMALL_BODY, '?'),
  many: selectOf(SMALL_BODY, Array(IDS_AT_ONCE).fill('?').join()),
  withoutBody: selectOf('NULL', '?'),
};

/** Nothing if it is missing. */
export function* readBody(bodyId: number, size = PIECE_BYTES): Sql<Buffer | undefined> {
  const sql = `SELECT substr(bytes, CAST(? AS INTEGER), ${PIECE_BYTES}) AS bytes FROM bodies WHERE id = ?`;
  const pieces: Buffer[] = [];
  for (let start = 1; ; start += PIECE_BYTES) {
    const found = yield { sql, parameters: [start, bodyId], wants: 'row', bytes: Math.min(size, PIECE_BYTES) || 0 };
    // SQLite's substr makes NULL of an empty body.
    const piece = found && ((found as { bytes?: unknown }).bytes ?? Buffer.alloc(0));
    if (!Buffer.isBuffer(piece)) return undefined;
    pieces.push(piece);
    if (piece.length < PIECE_BYTES) return pieces.length === 1 ? piece : Buffer.concat(pieces);
  }
}

function* checked(transaction: Transaction, { bodyId, size, ...row }: Row): Sql<StoredMessage | undefined> {
  const { damage } = transaction;
  const isUnreadable = damage.isUnreadable(row.id);
  if (!isUnreadable) row.body ??= yield* damage.touchingBodies([row.id], readBody(bodyId, size));
  // One flipped bit can shift a row's columns, so that its checksum lands in one that only finished messages use.
  const isShifted = isWaiting(row.state) && (row.outcome ?? row.endedAt) !== undefined;
  if (isIntact(row) && !isShifted) return withFailure(row) as StoredMessage;
  yield* setAside(transaction, row.id, row.body ? ALTERED : UNREADABLE);
  return undefined;
}

/** Nothing if the message is gone or damaged. A damaged one is set aside. */
export function* read(transaction: Transaction, id: number): Sql<StoredMessage | undefined> {
  const { damage } = transaction;
  const [row] = yield* damage.isUnreadable(id)
    ? all<Row>(SELECT.withoutBody, id)
    : damage.touchingBodies([id], all<Row>(SELECT.one, id));
  return row && (yield* checked(transaction, row));
}

/** The same for many, each with its id, in few round trips. It stops once `maxBytes` is passed. */
export function* readMany(transaction: Transaction, ids: number[], maxBytes: number): Sql<[number, StoredMessage?][]> {
  const { damage } = transaction;
  const messages: [number, StoredMessage?][] = [];
  const rows = new Map<number, Row>();
  let bytes = 0;
  for (const [at, id] of ids.entries()) {
    if (at % IDS_AT_ONCE === 0 && at < ids.length - 1 && !damage.isSuspected) {
      const some = Array.from({ length: IDS_AT_ONCE }, (_, place) => ids[at + place] ?? 0);
      for (const row of yield* damage.touchingBodies(some, all<Row>(SELECT.many, ...some))) rows.set(row.id, row);
    }
    const row = rows.get(id);
    const message = yield* row ? checked(transaction, row) : read(transaction, id);
    messages.push([id, message]);
    bytes += message?.body.length ?? 0;
    if (bytes > maxBytes) break;
  }
  return messages;
}

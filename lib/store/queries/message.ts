import { Hl7Error } from '../../errors';
import { ALTERED, isIntact } from '../digest';
import type { History } from '../shapes';
import { withFailure } from '../message-row';
import type { BodyFormat, Failure } from '../records';
import { all, first, type Sql } from '../sql';
import { publicFailure, summaries } from './summaries';

const MOST_RESULTS = 200;

type Facts = Pick<History, 'closedAt' | 'format' | 'sender' | 'remote' | 'sequence'>;

export function* messageHistory({ id }: { id: number }): Sql<History | undefined> {
  const [summary] = yield* summaries('WHERE id = ?', id);
  const row = yield* first<Facts & { sourceId?: number; originId?: number }>(
    `SELECT closed_at AS "closedAt", format, sender, remote, sequence, source_id AS "sourceId", origin_id AS "originId"
     FROM messages WHERE id = ?`,
    id,
  );
  if (!summary || !row) return undefined;
  const { sourceId, originId, ...facts } = row;
  const attempts = yield* all<{ number: number; at: number; failure: string }>(
    'SELECT number, at, failure FROM attempts WHERE message_id = ? ORDER BY number',
    id,
  );
  const made = 'SELECT id FROM messages WHERE source_id = ? UNION SELECT id FROM messages WHERE origin_id = ?';
  return {
    ...summary,
    ...facts,
    attempts: attempts.map(({ number, at, failure }) => ({ number, at, error: publicFailure(failure) })),
    sources: yield* summaries('WHERE id IN (?, ?) ORDER BY id', sourceId ?? 0, originId ?? 0),
    results: yield* summaries(`WHERE id IN (${made}) ORDER BY id LIMIT ${MOST_RESULTS}`, id, id),
  };
}

export interface StoredContent {
  channel: string;
  body: Buffer;
  format: BodyFormat;
  charset: string;
  patientId: string;
  lane: string;
  properties?: string;
  reply?: Buffer;
  finalReply?: Buffer;
  failure?: Failure;
  attempts: { number: number; failure?: Failure; reply?: Buffer }[];
}

/** An attempt's reply is a NAK, and there may be a hundred of them. */
const ATTEMPT_REPLY_BYTES = 16_384;

/** With `maxBytes`, the body and the replies are cut off after that many. */
export function* messageContent({ id, maxBytes }: { id: number; maxBytes?: number }): Sql<StoredContent | undefined> {
  const cut = (column: string) => (maxBytes ? `substr(${column}, 1, ${Math.floor(maxBytes)})` : column);
  const found = yield* first<Omit<StoredContent, 'failure' | 'attempts'> & { failure?: string; digest: string }>(
    `SELECT digest, channel, ${cut('bytes')} AS body, format, charset, patient_id AS "patientId", lane, properties, failure,
       ${cut('reply')} AS reply, ${cut('final_reply')} AS "finalReply"
     FROM messages m JOIN bodies b ON b.id = m.body_id WHERE m.id = ?`,
    id,
  );
  if (!found) return undefined;
  // SQLite's substr makes NULL of an empty body.
  const { digest, body = Buffer.alloc(0), ...row } = withFailure(found);
  // An operator may need to see one that is in the error queue for its damage, and has been told of that.
  if (body.length !== maxBytes && row.failure?.code !== ALTERED.code && !isIntact({ body, digest })) {
    throw new Hl7Error(ALTERED.code, ALTERED.text);
  }
  const attempts = yield* all<{ number: number; failure?: string; reply?: Buffer }>(
    `SELECT number, failure, substr(reply, 1, ${ATTEMPT_REPLY_BYTES}) AS reply FROM attempts
     WHERE message_id = ? ORDER BY number`,
    id,
  );
  return { ...row, body, attempts: attempts.map(withFailure) };
}

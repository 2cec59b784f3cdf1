import { isIntact } from '../digest';
import { first, type Sql } from '../sql';

/** The latest message in an outbound channel that expected an answer, from which a poll takes its parties. */
export function* lastBody({ channel }: { channel: string }): Sql<Buffer | undefined> {
  const latest = yield* first<{ body?: Buffer; digest: string }>(
    `SELECT digest, (SELECT bytes FROM bodies b WHERE b.id = m.body_id) AS body FROM messages m
     WHERE channel = ? AND declined = 0 AND expects IS NOT NULL ORDER BY id DESC LIMIT 1`,
    channel,
  );
  return latest && isIntact(latest) ? latest.body : undefined;
}

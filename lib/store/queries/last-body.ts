import { first, type Sql } from '../sql';

/** The latest message in an outbound channel that expected an answer, from which a poll takes its parties. */
export function* lastBody({ channel }: { channel: string }): Sql<Buffer | undefined> {
  const latest =
    'SELECT body_id FROM messages WHERE channel = ? AND declined = 0 AND expects IS NOT NULL ORDER BY id DESC LIMIT 1';
  return (yield* first<{ bytes: Buffer }>(`SELECT bytes FROM bodies WHERE id = (${latest})`, channel))?.bytes;
}

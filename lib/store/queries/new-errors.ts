import { all, first, type Sql } from '../sql';

/** Where the last look ended: at first a time, and from then on a place in the order of closing. */
export type ErrorCursor = { since: number } | { after: number };

export interface NewErrors {
  channels: { name: string; count: number }[];
  next: ErrorCursor;
}

/** How many messages have entered the error queue since the last look, by link or queue. */
export function* newErrors(cursor: ErrorCursor): Sql<NewErrors> {
  const latest = 'SELECT max(closed_order) AS last FROM messages WHERE closed_order IS NOT NULL';
  const last = (yield* first<{ last?: number }>(latest))?.last ?? 0;
  // Each condition is written so that only the index that suits it can be used.
  const [condition, bound] =
    'since' in cursor
      ? ["state = 'error' AND closed_at >= ? AND closed_order + 0 <= ?", cursor.since]
      : ["state || '' = 'error' AND closed_order > ? AND closed_order <= ?", cursor.after];
  const channels = yield* all<NewErrors['channels'][number]>(
    `SELECT coalesce((SELECT name FROM channels c WHERE c.id = e.channel), channel) AS name, count
     FROM (SELECT channel, count(*) AS count FROM messages WHERE ${condition} GROUP BY channel) e ORDER BY name`,
    bound,
    last,
  );
  return { channels, next: { after: last } };
}

import { WAITING } from '../schema';
import { all, type Sql } from '../sql';

export interface Depth {
  channel: string;
  count: number;
  /** When the oldest waiting message was stored. */
  oldestAt: number;
}

/** The channels that have messages waiting. */
export function* depths(): Sql<Depth[]> {
  return yield* all<Depth>(
    `SELECT w.channel, w.count, m.created_at AS "oldestAt"
     FROM (SELECT channel, count(*) AS count, min(id) AS id FROM messages WHERE ${WAITING} GROUP BY channel) w
     JOIN messages m ON m.id = w.id`,
  );
}

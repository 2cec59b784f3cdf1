import { CHANNEL } from '../operations/channels';
import type { Channel } from '../records';
import { all, type Sql } from '../sql';
import { depths, type Depth } from './depths';

export interface Tally {
  channel: string;
  count: number;
}

export interface Census {
  channels: Channel[];
  waiting: (Depth & { oldestId?: number })[];
  awaiting: Tally[];
  errors: Tally[];
  instances: { id: string; name: string; seenAt: number; report?: string }[];
}

function tally(state: 'awaiting' | 'error'): Sql<Tally[]> {
  return all<Tally>(`SELECT channel, count(*) AS count FROM messages WHERE state = '${state}' GROUP BY channel`);
}

/** Every channel, what is unfinished in it, and who is at work. It reads no finished message. */
export function* census(): Sql<Census> {
  const waiting: Census['waiting'] = yield* depths();
  for (const depth of waiting) {
    const head =
      "SELECT id FROM messages WHERE state IN ('queued', 'held') AND channel = ? ORDER BY channel, id LIMIT 1";
    depth.oldestId = (yield* all<{ id: number }>(head, depth.channel))[0]?.id;
  }
  return {
    channels: yield* all<Channel>(CHANNEL),
    waiting,
    awaiting: yield* tally('awaiting'),
    errors: yield* tally('error'),
    instances: yield* all('SELECT id, name, seen_at AS "seenAt", report FROM instances ORDER BY name'),
  };
}

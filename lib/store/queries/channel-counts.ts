import { CHANNEL } from '../operations/channels';
import type { Channel } from '../records';
import { all, type Sql } from '../sql';
import { depths, type Depth } from './depths';

export interface ChannelCount {
  channel: string;
  count: number;
}

export interface ChannelCounts {
  channels: Channel[];
  waiting: (Depth & { oldestId?: number })[];
  awaiting: ChannelCount[];
  errors: ChannelCount[];
  instances: { id: string; name: string; seenAt: number; report?: string }[];
}

function countIn(state: 'awaiting' | 'error'): Sql<ChannelCount[]> {
  return all<ChannelCount>(`SELECT channel, count(*) AS count FROM messages WHERE state = '${state}' GROUP BY channel`);
}

/** Every channel, what is unfinished in it, and which instances are running. It reads no finished message. */
export function* channelCounts(): Sql<ChannelCounts> {
  const waiting: ChannelCounts['waiting'] = yield* depths();
  for (const depth of waiting) {
    const head =
      "SELECT id FROM messages WHERE state IN ('queued', 'held') AND channel = ? ORDER BY channel, id LIMIT 1";
    depth.oldestId = (yield* all<{ id: number }>(head, depth.channel))[0]?.id;
  }
  return {
    channels: yield* all<Channel>(CHANNEL),
    waiting,
    awaiting: yield* countIn('awaiting'),
    errors: yield* countIn('error'),
    instances: yield* all('SELECT id, name, seen_at AS "seenAt", report FROM instances ORDER BY name'),
  };
}

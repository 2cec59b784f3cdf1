// How a transaction's events reach the other instances.
import type { DriverListener } from '../driver';
import type { StoreEvent } from '../records';
import type { Session } from './session';

/** NOTIFY takes less than 8000 bytes. */
const MOST_BYTES = 7900;
const GAP = 'gap';

export const topicOf = (session: Session): string => `hl7_${session.cluster}`;

/** Others read a channel to learn what was added, so one event for each channel is enough. */
function forOthers(events: StoreEvent[]): StoreEvent[] {
  const added = new Set<string>();
  return events.flatMap((event): StoreEvent[] => {
    if (event.type !== 'added') return [event];
    if (added.has(event.channel)) return [];
    added.add(event.channel);
    return [{ type: 'added', channel: event.channel, id: event.id }];
  });
}

function payloadsOf(events: StoreEvent[]): string[] {
  const payloads: string[][] = [];
  let room = 0;
  for (const event of forOthers(events)) {
    const json = JSON.stringify(event);
    const bytes = Buffer.byteLength(json) + 1;
    if (bytes > MOST_BYTES) return [GAP];
    if (bytes > room) {
      payloads.push([]);
      room = MOST_BYTES;
    }
    payloads.at(-1)?.push(json);
    room -= bytes;
  }
  return payloads.map((items) => `[${items.join()}]`);
}

/** They leave when the transaction commits. */
export function publish(session: Session, events: StoreEvent[]): void {
  for (const payload of payloadsOf(events)) {
    session.ahead(session.rows('SELECT pg_notify(?, ?)', topicOf(session), payload));
  }
}

function eventsIn(payload = GAP): StoreEvent[] | undefined {
  try {
    const events: unknown = JSON.parse(payload);
    return Array.isArray(events) && events.every(Boolean) ? events : undefined;
  } catch {
    return undefined;
  }
}

export async function subscribe(session: Session, listener: DriverListener): Promise<void> {
  const [own] = await session.rows<{ pid: number }>('SELECT pg_backend_pid() AS pid');
  session.client.on('notification', ({ processId, payload }) => {
    if (processId === own?.pid) return;
    const events = eventsIn(payload);
    if (events) listener.events(events);
    else listener.gap();
  });
  await session.exec(`LISTEN ${topicOf(session)}`);
}

/**
 * A channel's reader lists our own additions as it hears of them, and so could step over another instance's, whose
 * notification is still on its way. Ids have no gaps, which shows when that is possible.
 */
export class Additions {
  private lastId?: number;
  /** The channels whose readers were told to look, since another instance last added anything. */
  private told?: Set<string>;

  /** For each commit, with the last id before and after it. An event without a lane has its reader look in the store. */
  check(events: StoreEvent[], idBefore: number, idAfter: number): void {
    if (idBefore !== (this.lastId ?? idBefore)) this.told = new Set();
    this.lastId = idAfter;
    for (const event of events) {
      if (event.type !== 'added' || !this.told || this.told.has(event.channel)) continue;
      this.told.add(event.channel);
      event.lane = undefined;
    }
  }
}

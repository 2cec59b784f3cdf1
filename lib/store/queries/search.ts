// One step of a search, newest first. No index is kept for searches alone, as each would slow every acknowledgement.
import { bodyText } from '../body-text';
import type { Summary } from '../shapes';
import { asKey } from '../message-row';
import type { BodyFormat, DeliveryOutcome, MessageState } from '../records';
import { WAITING } from '../schema';
import { all, first, type Parameter, type Sql } from '../sql';
import { byIds, summaries } from './summaries';

export interface Filter {
  channels?: string[];
  state?: MessageState;
  outcome?: DeliveryOutcome;
  from?: number;
  to?: number;
  /** `ADT^A01`, or `ADT` for all its events. */
  type?: string;
  controlId?: string;
  patientId?: string;
  text?: string;
  /** Only ids below this. */
  before?: number;
}

export interface Step {
  messages: Summary[];
  next?: number;
}

interface Candidate {
  id: number;
  bodyId: number;
  size: number;
  format: BodyFormat;
  charset: string;
}

type Condition = [sql: string, ...parameters: Parameter[]];

/** How many ids a step covers where no index helps. */
const WINDOW = 20_000;
const TEXT_MESSAGES = 500;
const TEXT_BYTES = 2 * 2 ** 20;
/** Ids rise with time, but for a clock that was set back. */
const CLOCK_SLACK_MS = 24 * 3_600_000;

const SET_ASIDE = "(state = 'returned' OR state = 'resent' OR state = 'discarded')";
/** What a statement has to repeat for each state's partial index to be used. */
const STATE_INDEXES: Partial<Record<MessageState, string>> = {
  held: "state = 'held'",
  queued: `${WAITING} AND state = 'queued'`,
  awaiting: "state = 'awaiting'",
  error: "state = 'error'",
  returned: `${SET_ASIDE} AND state = 'returned'`,
  resent: `${SET_ASIDE} AND state = 'resent'`,
  discarded: `${SET_ASIDE} AND state = 'discarded'`,
};

function conditionsOf({ channels, state, outcome, from, to, type, controlId, patientId }: Filter): Condition[] {
  const conditions: Condition[] = [];
  if (channels) conditions.push([`channel IN (${channels.map(() => '?').join(', ')})`, ...channels]);
  // A follower's copies would show the whole journal twice.
  else conditions.push(["NOT (state = 'done' AND channel LIKE 'follow:%')"]);
  if (state) conditions.push(['state = ?', state]);
  if (outcome) conditions.push(['outcome = ?', outcome]);
  if (from !== undefined) conditions.push(['created_at >= ?', from]);
  if (to !== undefined) conditions.push(['created_at < ?', to]);
  if (type) conditions.push(["upper(substr(topic || '^', 1, ?)) = upper(?)", [...type].length + 1, `${type}^`]);
  if (controlId) conditions.push(['control_id = ?', asKey(controlId)]);
  if (patientId) conditions.push(['patient_id = ?', asKey(patientId)]);
  return conditions;
}

function select(conditions: Condition[], order: string, limit: number): Sql<Candidate[]> {
  // prettier-ignore
  return all<Candidate>(
    `SELECT id, body_id AS "bodyId", size, format, charset FROM messages
     WHERE ${conditions.map(([sql]) => sql).join(' AND ')} ORDER BY ${order} LIMIT ?`,
    ...conditions.flatMap(([, ...parameters]) => parameters), limit,
  );
}

function* channelsIn(index: string): Sql<string[]> {
  const channels: string[] = [];
  for (;;) {
    const following = `SELECT channel FROM messages WHERE ${index} AND channel > ? ORDER BY channel LIMIT 1`;
    const row = yield* first<{ channel: string }>(following, channels.at(-1) ?? '');
    if (!row) return channels;
    channels.push(row.channel);
  }
}

function latestBelow(id: number): Sql<{ id: number; createdAt: number } | undefined> {
  return first('SELECT id, created_at AS "createdAt" FROM messages WHERE id < ? ORDER BY id DESC LIMIT 1', id);
}

/** The newest message that the filter's times allow, passing over whole windows by one look at each. */
function* newestInTime({ from, to }: Filter, before: number): Sql<number | undefined> {
  let newest = yield* latestBelow(before);
  while (newest && to !== undefined) {
    const older = yield* latestBelow(newest.id - WINDOW);
    if (!older || older.createdAt < to + CLOCK_SLACK_MS) break;
    newest = older;
  }
  return newest && (from === undefined || newest.createdAt >= from - CLOCK_SLACK_MS) ? newest.id : undefined;
}

/** The newest `limit` messages that meet all but the text. `rest` is where to go on if there are fewer. */
function* candidates(filter: Filter, limit: number): Sql<{ rows: Candidate[]; rest?: number }> {
  const { before = Number.MAX_SAFE_INTEGER } = filter;
  const conditions = conditionsOf(filter);
  if (filter.patientId) return { rows: yield* select([...conditions, ['id < ?', before]], 'id DESC', limit) };
  // The sums keep the planner from walking the whole table for its order.
  if (filter.controlId) return { rows: yield* select([...conditions, ['id + 0 < ?', before]], 'id + 0 DESC', limit) };
  const index = filter.state && STATE_INDEXES[filter.state];
  if (index) {
    const rows: Candidate[] = [];
    for (const channel of filter.channels ?? (yield* channelsIn(index))) {
      const narrowed = conditionsOf({ ...filter, state: undefined, channels: [channel] });
      rows.push(...(yield* select([[index], ...narrowed, ['id < ?', before]], 'id DESC', limit)));
    }
    return { rows: rows.sort((a, b) => b.id - a.id).slice(0, limit) };
  }
  const newest = yield* newestInTime(filter, before);
  if (newest === undefined) return { rows: [] };
  const floor = newest - WINDOW;
  const rows = yield* select([...conditions, ['id <= ?', newest], ['id >= ?', floor]], 'id DESC', limit);
  return { rows, rest: floor > 1 ? floor : undefined };
}

const fold = (text: string): string => text.normalize().toLowerCase();

/** The bodies are decoded here, since neither database can read them in their own character sets. */
function* containing(rows: Candidate[], text: string): Sql<Candidate[]> {
  const bodyIds = [...new Set(rows.map(({ bodyId }) => bodyId))];
  const bodies = yield* byIds(bodyIds, (marks, ids) =>
    all<{ id: number; bytes: Buffer }>(`SELECT id, bytes FROM bodies WHERE id IN (${marks})`, ...ids),
  );
  const bytesOf = new Map(bodies.map(({ id, bytes }) => [id, bytes]));
  const wanted = fold(text);
  return rows.filter((row) => {
    const body = bytesOf.get(row.bodyId);
    return body && fold(bodyText({ ...row, body }).text).includes(wanted);
  });
}

function withinBytes(rows: Candidate[]): Candidate[] {
  let bytes = 0;
  return rows.filter(({ size }, place) => (bytes += size) <= TEXT_BYTES || place === 0);
}

/** It may find fewer than `limit` messages, or none, and still have a `next`. */
export function* searchStep({ filter, limit }: { filter: Filter; limit: number }): Sql<Step> {
  const { text } = filter;
  const most = text ? TEXT_MESSAGES : limit;
  // One more than is used tells whether anything follows.
  const { rows, rest } = yield* candidates(filter, most + 1);
  const examined = text ? withinBytes(rows.slice(0, most)) : rows.slice(0, most);
  const matches = text ? yield* containing(examined, text) : examined;
  const page = matches.slice(0, limit).map(({ id }) => id);
  const messages = yield* byIds(page, (marks, ids) => summaries(`WHERE id IN (${marks}) ORDER BY id DESC`, ...ids));
  if (matches.length > limit) return { messages, next: page.at(-1) };
  return { messages, next: rows.length > examined.length ? examined.at(-1)?.id : rest };
}

// One step of a search, newest first. No index for searches alone is written as a message arrives,
// since each would slow every acknowledgement.
import { bodyText } from '../body-text';
import type { Summary } from '../shapes';
import { asKey } from '../message-row';
import type { DeliveryOutcome, MessageState } from '../records';
import { WAITING } from '../schema';
import { all, first, type Parameter, type Sql } from '../sql';
import { CANDIDATE, STEP_MESSAGES, bodiesOf, withinBytes, type Candidate } from './candidates';
import { indexedThrough, patientIdsOf } from './patient-index';
import { byIds, detailedSummaries } from './summaries';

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

type Condition = [sql: string, ...parameters: Parameter[]];

/** How many ids a step covers where no index helps. */
const WINDOW = 20_000;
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

function conditionsOf({ channels, state, outcome, from, to, type, controlId }: Filter): Condition[] {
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
  return conditions;
}

function select(conditions: Condition[], order: string, limit: number): Sql<Candidate[]> {
  // prettier-ignore
  return all<Candidate>(
    `SELECT ${CANDIDATE} FROM messages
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
  if (filter.patientId) {
    const key = asKey(filter.patientId);
    const further = 'id IN (SELECT message_id FROM patient_ids WHERE patient_id = ? AND message_id < ?)';
    const rows = [
      ...(yield* select([...conditions, ['patient_id = ?', key], ['id < ?', before]], 'id DESC', limit)),
      ...(yield* select([...conditions, [further, key, before]], 'id + 0 DESC', limit)),
    ];
    return { rows: rows.sort((a, b) => b.id - a.id).slice(0, limit) };
  }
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
  const bytesOf = yield* bodiesOf(rows);
  const wanted = fold(text);
  return rows.filter((row) => {
    const body = bytesOf.get(row.bodyId);
    return body && fold(bodyText({ ...row, body }).text).includes(wanted);
  });
}

/** The id up to which patient IDs are indexed, if the search has newer messages to go through first. */
function* unindexedAbove({ patientId, before = Number.MAX_SAFE_INTEGER }: Filter): Sql<number | undefined> {
  if (!patientId) return undefined;
  const through = yield* indexedThrough();
  return ((yield* latestBelow(before))?.id ?? 0) > through ? through : undefined;
}

/** As `candidates`, of any patient, and only as far back as the index. */
function* unindexedCandidates(filter: Filter, limit: number, above: number): ReturnType<typeof candidates> {
  const { rows, rest = 0 } = yield* candidates({ ...filter, patientId: undefined }, limit);
  const newer = rows.filter(({ id }) => id > above);
  if (newer.length === rows.length && rest > above) return { rows, rest };
  return { rows: newer, rest: above > 0 ? above + 1 : undefined };
}

function* ofPatient(rows: Candidate[], patientId = ''): Sql<Candidate[]> {
  const ids = yield* patientIdsOf(rows);
  return rows.filter((_, at) => ids[at]?.has(asKey(patientId)));
}

/** It may find fewer than `limit` messages, or none, and still have a `next`. */
export function* searchStep({ filter, limit }: { filter: Filter; limit: number }): Sql<Step> {
  const { text } = filter;
  const above = yield* unindexedAbove(filter);
  const readsBodies = text || above !== undefined;
  const most = readsBodies ? STEP_MESSAGES : limit;
  // One more than is used tells whether anything follows.
  const { rows, rest } = yield* above === undefined
    ? candidates(filter, most + 1)
    : unindexedCandidates(filter, most + 1, above);
  const examined = readsBodies ? withinBytes(rows.slice(0, most)) : rows.slice(0, most);
  const theirs = above === undefined ? examined : yield* ofPatient(examined, filter.patientId);
  const matches = text ? yield* containing(theirs, text) : theirs;
  const page = matches.slice(0, limit).map(({ id }) => id);
  const messages = yield* byIds(page, (marks, ids) =>
    detailedSummaries(`WHERE id IN (${marks}) ORDER BY id DESC`, ...ids),
  );
  if (matches.length > limit) return { messages, next: page.at(-1) };
  return { messages, next: rows.length > examined.length ? examined.at(-1)?.id : rest };
}

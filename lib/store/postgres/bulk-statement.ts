// The one statement that runs many ordinary calls. It takes ids from the counters itself, and changes nothing unless
// every call is as ordinary as it looked, so nothing has to be read before it is sent.
import { GIVEN_COLUMNS, namesOf, ROW_BYTES } from '../message-row';
import { SCHEMA_VERSION } from '../schema';
import { COUNTERS, type Counters } from '../transaction';
import { NOW } from './dialect';

/** No row comes back if the statement declined. */
export interface BulkResult extends Counters {
  receipt: string;
}

const GIVEN = namesOf(GIVEN_COLUMNS);

/** `added` and `closed` are JSON lists of rows of `messages`, with a few fields more. `bytes` holds all the bodies. */
const INPUT = `input AS NOT MATERIALIZED (SELECT ?::text AS instance, ?::text AS old_receipt, ?::text AS new_receipt,
  ?::text AS notified_topic, ?::jsonb AS added, ?::bytea AS bytes, ?::jsonb AS closed, ?::bigint[] AS closed_ids)`;

const rowsOf = (
  list: string,
): string => `input, jsonb_array_elements(input.${list}) WITH ORDINALITY AS item (fields, place),
  jsonb_populate_record(NULL::messages, fields) AS given`;

// Each look-up is a subquery with one result, which leaves the planner no choice but to use its index row by row.
const ADDING = {
  rows: `added AS MATERIALIZED (
    SELECT ${GIVEN}, size, source_key, place, (fields ->> 'bodyAt')::int AS body_at,
      CASE WHEN source_id IS NOT NULL
        THEN (SELECT body_id FROM messages WHERE id = given.source_id AND digest = given.digest) END AS shared_body_id,
      CASE WHEN (fields ->> 'isArrival')::boolean
        THEN (SELECT id FROM messages WHERE control_id = given.control_id AND digest = given.digest
          AND channel = given.channel LIMIT 1)
        WHEN source_key IS NOT NULL THEN (SELECT id FROM messages WHERE source_key = given.source_key) END AS earlier_id
    FROM ${rowsOf('added')})`,
  isOrdinary: 'NOT EXISTS (SELECT FROM added WHERE earlier_id IS NOT NULL OR source_id > last_id)',
  changes: `new_bodies AS (
      INSERT INTO bodies SELECT last_id + place, substr(bytes, body_at + 1, size::int) FROM input, start, added
      WHERE shared_body_id IS NULL),
    new_messages AS (
      INSERT INTO messages (id, state, created_at, body_id, size, source_key, ${GIVEN})
      SELECT last_id + place, 'queued', now, coalesce(shared_body_id, last_id + place), size, source_key, ${GIVEN}
      FROM start, added)`,
  counts: `last_id = start.last_id + (SELECT count(*) FROM added), stored_bytes = stored_bytes +
    (SELECT sum(${ROW_BYTES} + CASE WHEN shared_body_id IS NULL THEN size ELSE 0 END) FROM added)`,
  /** The same events as `publish` sends, unless no other instance could hear them. They add a fifth to a commit. */
  notifies: `(SELECT count(pg_notify(notified_topic, json_build_array(
      json_build_object('type', 'added', 'channel', channel, 'id', last_id + place))::text))
    FROM (SELECT channel, min(place) AS place FROM added GROUP BY channel) AS firsts, start
    WHERE EXISTS (SELECT FROM instances WHERE id <> input.instance)
      OR (SELECT owner FROM channels WHERE id = firsts.channel) <> input.instance)`,
};

/** A row that names its channel is a `settle`, which only the channel's owner may do. */
const CLOSING = {
  rows: `closed AS MATERIALIZED (SELECT id, channel, reply, outcome, end_node, place FROM ${rowsOf('closed')})`,
  isOrdinary: `NOT EXISTS (SELECT FROM closed WHERE id > last_id OR channel IS NOT NULL AND NOT coalesce(
    (SELECT state = 'queued' AND expects IS NULL AND channel = closed.channel FROM messages WHERE id = closed.id)
    AND (SELECT owner FROM channels WHERE id = closed.channel) = input.instance, false))`,
  changes: `done AS (
    UPDATE messages m SET state = 'done', closed_at = now, closed_order = last_closed + place,
      reply = coalesce(c.reply, m.reply), outcome = c.outcome, end_node = c.end_node
    FROM input, start, closed c WHERE m.id = ANY (closed_ids) AND m.id = c.id AND m.state = 'queued')`,
  counts: 'last_closed = start.last_closed + (SELECT count(*) FROM closed)',
  notifies: '0',
};

function statementOf(...parts: (typeof ADDING)[]): string {
  const each = (what: keyof typeof ADDING, between: string) => parts.map((part) => part[what]).join(between);
  return `WITH ${INPUT}, ${each('rows', ', ')},
    start AS MATERIALIZED (SELECT last_id, last_closed, ${NOW} AS now FROM input, counters
      WHERE (SELECT version FROM schema_version) = ${SCHEMA_VERSION} AND ${each('isOrdinary', ' AND ')}
        AND (SELECT receipt FROM receipts WHERE instance = input.instance) IS NOT DISTINCT FROM old_receipt),
    ${each('changes', ', ')},
    counted AS (UPDATE counters SET ${each('counts', ', ')} FROM start RETURNING counters.*),
    left_receipt AS (INSERT INTO receipts SELECT instance, new_receipt || ' ' || last_id, now FROM input, start
      ON CONFLICT (instance) DO UPDATE SET receipt = excluded.receipt, at = excluded.at RETURNING receipt)
    SELECT ${COUNTERS}, receipt, ${each('notifies', ' + ')} AS notified FROM input, counted, left_receipt`;
}

/** A part that has nothing to do would still cost its set-up. */
export const BULK = { adding: statementOf(ADDING), closing: statementOf(CLOSING), both: statementOf(ADDING, CLOSING) };

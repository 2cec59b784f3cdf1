// Released migrations never change: a new format is a new entry, with a test that opens the old one.
import { Hl7Error } from '../errors';
import { change, first, type Sql } from './sql';

export interface ColumnTypes {
  /** 64 bits. In SQLite this must be INTEGER, so that a primary key is the row id. */
  integer: string;
  bytes: string;
}

/** The partial index on waiting messages is used only by statements that repeat this condition. */
export const WAITING = "state IN ('queued', 'held')";

const MIGRATIONS: ((types: ColumnTypes) => string[])[] = [
  ({ integer, bytes }) => [
    `CREATE TABLE counters (last_id ${integer} NOT NULL, last_closed ${integer} NOT NULL)`,
    'INSERT INTO counters VALUES (0, 0)',
    `CREATE TABLE bodies (id ${integer} PRIMARY KEY, bytes ${bytes} NOT NULL)`,
    `CREATE TABLE messages (
      id ${integer} PRIMARY KEY, channel TEXT NOT NULL, lane TEXT NOT NULL, state TEXT NOT NULL,
      created_at ${integer} NOT NULL, closed_at ${integer}, closed_order ${integer},
      body_id ${integer} NOT NULL, size ${integer} NOT NULL, format TEXT NOT NULL, charset TEXT NOT NULL,
      digest TEXT NOT NULL, topic TEXT NOT NULL, control_id TEXT NOT NULL, patient_id TEXT NOT NULL,
      sender TEXT NOT NULL, remote TEXT, sequence ${integer}, expects TEXT, due_at ${integer},
      declined ${integer} NOT NULL DEFAULT 0, attempts ${integer} NOT NULL DEFAULT 0,
      source_id ${integer}, source_key TEXT, origin_id ${integer}, node TEXT,
      failure TEXT, reply ${bytes}, final_reply ${bytes}, properties TEXT)`,
    "CREATE INDEX messages_waiting ON messages (channel, id, lane) WHERE state IN ('queued', 'held')",
    "CREATE INDEX messages_held ON messages (channel) WHERE state = 'held'",
    "CREATE INDEX messages_requests ON messages (channel) WHERE expects = 'request' AND state = 'queued'",
    "CREATE INDEX messages_awaiting ON messages (channel, due_at) WHERE state = 'awaiting'",
    "CREATE INDEX messages_errors ON messages (channel, id) WHERE state = 'error'",
    'CREATE INDEX messages_closed ON messages (closed_order) WHERE closed_order IS NOT NULL',
    // Serves duplicate detection too. Control IDs mostly count up, so it grows at its end; digests alone would not.
    'CREATE INDEX messages_control ON messages (control_id, digest, id)',
    'CREATE INDEX messages_patient ON messages (patient_id, id)',
    'CREATE INDEX messages_source ON messages (source_id) WHERE source_id IS NOT NULL',
    'CREATE UNIQUE INDEX messages_source_key ON messages (source_key) WHERE source_key IS NOT NULL',
    'CREATE INDEX messages_shared_body ON messages (body_id) WHERE body_id <> id',
    `CREATE TABLE attempts (
      message_id ${integer} NOT NULL, number ${integer} NOT NULL, at ${integer} NOT NULL,
      failure TEXT NOT NULL, reply ${bytes}, PRIMARY KEY (message_id, number))`,
    `CREATE TABLE channels (
      id TEXT PRIMARY KEY, name TEXT NOT NULL, halt TEXT, halt_reason TEXT,
      sequence ${integer} NOT NULL DEFAULT 0, sequence_sent_with ${integer},
      delivered_through ${integer} NOT NULL DEFAULT 0, followed_through ${integer} NOT NULL DEFAULT 0, owner TEXT)`,
    `CREATE TABLE numbered (key TEXT PRIMARY KEY, at ${integer} NOT NULL, result TEXT NOT NULL)`,
    'CREATE INDEX numbered_at ON numbered (at)',
    `CREATE TABLE instances (id TEXT PRIMARY KEY, name TEXT NOT NULL, seen_at ${integer} NOT NULL, report TEXT)`,
    `CREATE TABLE audit (
      id ${integer} PRIMARY KEY, at ${integer} NOT NULL, actor TEXT NOT NULL, action TEXT NOT NULL,
      channel TEXT, message_id ${integer}, detail TEXT)`,
    'CREATE INDEX audit_message ON audit (message_id) WHERE message_id IS NOT NULL',
  ],
];

export const SCHEMA_VERSION = MIGRATIONS.length;

/** Runs inside a transaction that excludes other writers. */
export function* migrate(types: ColumnTypes): Sql<void> {
  yield* change('CREATE TABLE IF NOT EXISTS schema_version (version INTEGER NOT NULL)');
  const found = (yield* first<{ version: number }>('SELECT version FROM schema_version'))?.version ?? 0;
  if (found > SCHEMA_VERSION) {
    throw new Hl7Error(
      'STORE_TOO_NEW',
      `The store has format ${found}, and this release knows formats up to ${SCHEMA_VERSION}. Upgrade the package`,
    );
  }
  if (found === SCHEMA_VERSION) return;
  for (const migration of MIGRATIONS.slice(found)) {
    for (const statement of migration(types)) yield* change(statement);
  }
  yield* change('DELETE FROM schema_version');
  yield* change('INSERT INTO schema_version VALUES (?)', SCHEMA_VERSION);
}

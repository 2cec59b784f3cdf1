// Released migrations never change: a new format is a new entry, with a test that opens the old one.
import { Hl7Error } from '../errors';
import { change, first, type Sql } from './sql';

export interface Dialect {
  /** 64 bits. In SQLite this must be INTEGER, so that a primary key is the row id. */
  integer: string;
  bytes: string;
  text: string;
  /** True for PostgreSQL. */
  shared: boolean;
}

/** The partial index on waiting messages is used only by statements that repeat this condition. */
export const WAITING = "state IN ('queued', 'held')";

const MIGRATIONS: ((dialect: Dialect) => string[])[] = [
  ({ integer, bytes, text, shared }) => [
    `CREATE TABLE counters (
      last_id ${integer} NOT NULL, last_closed ${integer} NOT NULL,
      stored_bytes ${integer} NOT NULL)`,
    'INSERT INTO counters VALUES (0, 0, 0)',
    `CREATE TABLE bodies (id ${integer} PRIMARY KEY, bytes ${bytes} NOT NULL)`,
    `CREATE TABLE messages (
      id ${integer} PRIMARY KEY, channel ${text} NOT NULL, lane ${text} NOT NULL, state ${text} NOT NULL,
      created_at ${integer} NOT NULL, closed_at ${integer}, closed_order ${integer},
      body_id ${integer} NOT NULL, size ${integer} NOT NULL, format ${text} NOT NULL, charset ${text} NOT NULL,
      digest ${text} NOT NULL, topic ${text} NOT NULL, control_id ${text} NOT NULL, patient_id ${text} NOT NULL,
      sender ${text} NOT NULL, remote ${text}, sequence ${integer}, expects ${text}, due_at ${integer},
      declined ${integer} NOT NULL DEFAULT 0, attempts ${integer} NOT NULL DEFAULT 0,
      source_id ${integer}, source_key ${text}, origin_id ${integer}, refusals ${integer}, node ${text},
      failure ${text}, reply ${bytes}, final_reply ${bytes}, properties ${text})`,
    "CREATE INDEX messages_waiting ON messages (channel, id, lane) WHERE state IN ('queued', 'held')",
    "CREATE INDEX messages_held ON messages (channel) WHERE state = 'held'",
    "CREATE INDEX messages_requests ON messages (channel) WHERE expects = 'request' AND state = 'queued'",
    "CREATE INDEX messages_awaiting ON messages (channel, due_at) WHERE state = 'awaiting'",
    "CREATE INDEX messages_errors ON messages (channel, id) WHERE state = 'error'",
    // For IN with three values, SQLite would build a table at every write.
    `CREATE INDEX messages_set_aside ON messages (state, channel, id)
     WHERE (state = 'returned' OR state = 'resent' OR state = 'discarded')`,
    'CREATE INDEX messages_origin ON messages (origin_id) WHERE origin_id IS NOT NULL',
    'CREATE INDEX messages_closed ON messages (closed_order) WHERE closed_order IS NOT NULL',
    // Serves duplicate detection too. Control IDs mostly count up, so it grows at its end; digests alone would not.
    'CREATE INDEX messages_control ON messages (control_id, digest, id)',
    'CREATE INDEX messages_patient ON messages (patient_id, id)',
    'CREATE INDEX messages_source ON messages (source_id) WHERE source_id IS NOT NULL',
    'CREATE UNIQUE INDEX messages_source_key ON messages (source_key) WHERE source_key IS NOT NULL',
    'CREATE INDEX messages_shared_body ON messages (body_id) WHERE body_id <> id',
    `CREATE TABLE attempts (
      message_id ${integer} NOT NULL, number ${integer} NOT NULL, at ${integer} NOT NULL,
      failure ${text} NOT NULL, reply ${bytes}, PRIMARY KEY (message_id, number))`,
    `CREATE TABLE channels (
      id ${text} PRIMARY KEY, name ${text} NOT NULL, halt ${text}, halt_reason ${text},
      sequence ${integer} NOT NULL DEFAULT 0, sequence_sent_with ${integer},
      delivered_through ${integer} NOT NULL DEFAULT 0, followed_through ${integer} NOT NULL DEFAULT 0, owner ${text})`,
    `CREATE TABLE numbered (key ${text} PRIMARY KEY, at ${integer} NOT NULL, result ${text} NOT NULL)`,
    'CREATE INDEX numbered_at ON numbered (at)',
    `CREATE TABLE instances (id ${text} PRIMARY KEY, name ${text} NOT NULL, seen_at ${integer} NOT NULL, report ${text})`,
    `CREATE TABLE audit (
      id ${integer} PRIMARY KEY, at ${integer} NOT NULL, actor ${text} NOT NULL, action ${text} NOT NULL,
      channel ${text}, message_id ${integer}, detail ${text})`,
    'CREATE INDEX audit_message ON audit (message_id) WHERE message_id IS NOT NULL',
    ...(shared
      ? [
          `CREATE TABLE receipts (instance ${text} PRIMARY KEY, receipt ${text} NOT NULL, at ${integer} NOT NULL)`,
          // Compressing a large body would keep every instance waiting.
          'ALTER TABLE bodies ALTER bytes SET STORAGE EXTERNAL',
          // Until a vacuum, every look at a queue steps over the messages that have left it.
          'ALTER TABLE messages SET (autovacuum_vacuum_scale_factor = 0.02, autovacuum_analyze_scale_factor = 0.02)',
        ]
      : [
          // New rows on their way to `messages`, as sqlite/insert-buffer.ts explains. A later format has to migrate both.
          // It must refuse all that `messages` would, or one row could block the way for good.
          `CREATE TABLE staged (
            id ${integer} PRIMARY KEY, channel ${text} NOT NULL, lane ${text} NOT NULL,
            state ${text} NOT NULL DEFAULT 'queued', created_at ${integer} NOT NULL, closed_at ${integer},
            closed_order ${integer}, shared_body_id ${integer}, size ${integer} NOT NULL, format ${text} NOT NULL,
            charset ${text} NOT NULL, digest ${text} NOT NULL, topic ${text} NOT NULL, control_id ${text} NOT NULL,
            patient_id ${text} NOT NULL, sender ${text} NOT NULL, remote ${text}, source_id ${integer},
            source_key ${text}, node ${text}, reply ${bytes}, properties ${text})`,
        ]),
  ],
  ({ integer, text, shared }) => {
    /** Rows that a crash left in SQLite's insert buffer stay there, and move on when the store opens. */
    const inBothTables = (column: string) =>
      (shared ? ['messages'] : ['messages', 'staged']).map((table) => `ALTER TABLE ${table} ADD COLUMN ${column}`);
    return [
      ...inBothTables(`outcome ${text}`),
      ...inBothTables(`end_node ${text}`),
      ...inBothTables(`checksum ${text}`),
      `ALTER TABLE counters ADD COLUMN swept_at ${integer}`,
      `ALTER TABLE counters ADD COLUMN age_waits_until ${integer}`,
      'UPDATE counters SET swept_at = (SELECT created_at FROM messages ORDER BY id DESC LIMIT 1)',
      `ALTER TABLE channels ADD COLUMN successor ${text}`,
      `ALTER TABLE instances ADD COLUMN claims ${text}`,
      `ALTER TABLE instances ADD COLUMN spreads ${integer}`,
      // patient-index.ts fills these from the bodies, so a copy of the store needs neither.
      `CREATE TABLE patient_ids (message_id ${integer} NOT NULL, patient_id ${text} NOT NULL, PRIMARY KEY (message_id, patient_id))`,
      'CREATE INDEX patient_ids_patient ON patient_ids (patient_id, message_id)',
      `CREATE TABLE patient_index (indexed_through ${integer} NOT NULL)`,
      'INSERT INTO patient_index VALUES (0)',
    ];
  },
];

export const SCHEMA_VERSION = MIGRATIONS.length;

export function checkVersion(found: number): void {
  if (found > SCHEMA_VERSION) {
    throw new Hl7Error(
      'STORE_TOO_NEW',
      `The store has format ${found}, and this release knows formats up to ${SCHEMA_VERSION}. Upgrade the package`,
    );
  }
}

/** 0 for a new store. */
export function* storedVersion(): Sql<number> {
  yield* change('CREATE TABLE IF NOT EXISTS schema_version (version INTEGER NOT NULL)');
  return (yield* first<{ version: number }>('SELECT version FROM schema_version'))?.version ?? 0;
}

/** Runs inside a transaction that excludes other writers. */
export function* migrate(dialect: Dialect, version = SCHEMA_VERSION): Sql<void> {
  const found = yield* storedVersion();
  checkVersion(found);
  if (found === version) return;
  for (const migration of MIGRATIONS.slice(found, version)) {
    for (const statement of migration(dialect)) yield* change(statement);
  }
  yield* change('DELETE FROM schema_version');
  yield* change('INSERT INTO schema_version VALUES (?)', version);
}

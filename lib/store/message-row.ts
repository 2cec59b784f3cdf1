// The one description of a row in `messages`. Inserts, copies, reads, SQLite's insert buffer and the packing between
// threads all follow it, so a new column takes a migration, a field in records.ts and a line here.
import type { Failure, MessageState, NewMessage, StoredMessage } from './records';
import { storable, storableText, type Parameter } from './sql';

interface Column {
  name: string;
  /** `key` is text that is indexed, and so cut to length. */
  type?: 'key' | 'bytes';
  /** Whether a resend or a follower's copy takes it over unchanged. */
  copied?: boolean;
  /** Whether SQLite's insert buffer lacks it. A message with a value there goes straight to `messages`. */
  unbuffered?: boolean;
}

export type GivenField = Exclude<keyof NewMessage, 'body'>;

/** What the caller says of a new message. The body has a table of its own. */
const GIVEN: Record<GivenField, Column> = {
  channel: { name: 'channel' },
  lane: { name: 'lane', type: 'key' },
  format: { name: 'format', copied: true },
  charset: { name: 'charset', copied: true },
  digest: { name: 'digest', copied: true },
  topic: { name: 'topic', type: 'key', copied: true },
  controlId: { name: 'control_id', type: 'key', copied: true },
  patientId: { name: 'patient_id', type: 'key', copied: true },
  sender: { name: 'sender', type: 'key', copied: true },
  remote: { name: 'remote', copied: true },
  node: { name: 'node', copied: true },
  properties: { name: 'properties', copied: true },
  checksum: { name: 'checksum', copied: true },
  sourceId: { name: 'source_id' },
  reply: { name: 'reply', type: 'bytes' },
  sequence: { name: 'sequence', unbuffered: true },
  expects: { name: 'expects', unbuffered: true },
};

/** What the store adds, and gives back with the message. */
const ADDED: Record<Exclude<keyof StoredMessage, keyof NewMessage | 'reading' | 'original'>, Column> = {
  id: { name: 'id' },
  state: { name: 'state' },
  createdAt: { name: 'created_at' },
  outcome: { name: 'outcome' },
  endedAt: { name: 'end_node' },
  originId: { name: 'origin_id', unbuffered: true },
  refusals: { name: 'refusals', unbuffered: true },
  finalReply: { name: 'final_reply', unbuffered: true },
  failure: { name: 'failure', unbuffered: true },
};

/** What only statements use. */
const INTERNAL: Column[] = [
  { name: 'size', copied: true },
  { name: 'body_id', copied: true, unbuffered: true },
  { name: 'source_key' },
  { name: 'closed_at' },
  { name: 'closed_order' },
  { name: 'due_at', unbuffered: true },
  { name: 'declined', unbuffered: true },
  { name: 'attempts', unbuffered: true },
];

export const COLUMNS: Column[] = [...Object.values(GIVEN), ...Object.values(ADDED), ...INTERNAL];
export const GIVEN_COLUMNS = Object.entries(GIVEN).map(([field, column]) => ({
  ...column,
  field: field as GivenField,
}));
export type GivenColumn = (typeof GIVEN_COLUMNS)[number];

/** The select list of a StoredMessage without its body, for `messages m`. */
export const STORED_FIELDS = Object.entries({ ...GIVEN, ...ADDED })
  .map(([field, { name }]) => `m.${name} AS "${field}"`)
  .join(', ');

export const namesOf = (columns: Column[]): string => columns.map(({ name }) => name).join(', ');
export const placeholdersFor = (names: string): string => names.replace(/\w+/g, '?');

/** About what a message takes besides its body: its row, its reply and its index entries. Part of the format. */
export const ROW_BYTES = 800;

/** Longer values come from broken senders, and would not fit in an index entry. */
const LONGEST_KEY = 250;

export function asKey(text: string): string {
  return storableText(text.length > LONGEST_KEY ? text.slice(0, LONGEST_KEY) : text);
}

export function valueOf(message: NewMessage, { field, type }: GivenColumn): Parameter {
  const value = message[field];
  return type === 'key' && typeof value === 'string' ? asKey(value) : storable(value);
}

export function isWaiting(state: MessageState | undefined): boolean {
  return state === 'queued' || state === 'held';
}

/** Failures are stored as JSON. One that damage has garbled must not fail the commit that reads it. */
export function parseFailure(json: string): Failure {
  try {
    return JSON.parse(json) as Failure;
  } catch {
    return { code: 'MESSAGE_DAMAGED', text: 'The cause of the failure can no longer be read' };
  }
}

export function withFailure<Row extends { failure?: string }>(row: Row): Omit<Row, 'failure'> & { failure?: Failure } {
  return { ...row, failure: row.failure === undefined ? undefined : parseFailure(row.failure) };
}

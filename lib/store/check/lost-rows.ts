// When a message's row cannot be read, its body and its entries in the indexes mostly can.
import { digestOf } from '../digest';
import { channelId, type BodyFormat, type Failure } from '../records';
import { WAITING } from '../schema';
import { all, change, first } from '../sql';
import { resultCodeOf, type Connection } from '../sqlite/connection';
import { unlessDamaged } from './check';
import { sourceOf } from './sqlite';

export const ROW_LOST: Failure = {
  code: 'MESSAGE_DAMAGED',
  text: "The store's record of this message was damaged. See whether it was delivered before you resend it",
};

/** For bodies of which nothing else is known. */
const UNKNOWN_CHANNEL = channelId('queue', 'salvaged');

interface Known {
  id: number;
  channel?: string;
  lane?: string;
  controlId?: string;
  digest?: string;
  patientId?: string;
  bodyId?: number;
}

/** Each is answered from an index alone: its name, columns and condition. */
const INDEXES = [
  ['messages_waiting', 'channel, lane', WAITING],
  ['messages_awaiting', 'channel', "state = 'awaiting'"],
  ['messages_errors', 'channel', "state = 'error'"],
  ['messages_control', 'control_id AS "controlId", digest', 'TRUE'],
  ['messages_patient', 'patient_id AS "patientId"', 'TRUE'],
  ['messages_shared_body', 'body_id AS "bodyId"', 'body_id <> id'],
];

const NOT_COPIED = 'id NOT IN (SELECT id FROM main.messages) AND id NOT IN (SELECT id FROM main.staged)';
const UNUSED_BODIES = `SELECT id FROM main.bodies WHERE ${NOT_COPIED} AND id NOT IN (SELECT body_id FROM main.messages)`;

function formatOf(body: Buffer): BodyFormat {
  const start = body.toString('latin1', 0, 16);
  return /^(MSH|FHS|BHS)/.test(start) ? 'v2' : /^[^<]{0,8}</.test(start) ? 'v3' : 'buffer';
}

function insert(target: Connection, known: Known): void {
  const { id, channel = UNKNOWN_CHANNEL, lane = '', controlId = '', patientId = '', bodyId = id } = known;
  const stored = target.drive(first<{ bytes: Buffer }>('SELECT bytes FROM main.bodies WHERE id = ?', bodyId));
  const body = Buffer.from(stored?.bytes ?? '');
  const digest = known.digest ?? digestOf(body);
  // prettier-ignore
  target.drive(change(
    `INSERT INTO main.messages (id, channel, lane, state, created_at, body_id, size, format, charset, digest, topic,
       control_id, patient_id, sender) VALUES (?, ?, ?, 'queued', ?, ?, ?, ?, '', ?, '', ?, ?, '')`,
    id, channel, lane, Date.now(), bodyId, body.length, formatOf(body), digest, controlId, patientId,
  ));
}

/** Makes a row for each lost message that was unfinished, in the error queue, or has a body. Returns their ids. */
export async function restoreLostRows(target: Connection): Promise<number[]> {
  // An index may be unreadable, or gone with its definition.
  const source = { ...sourceOf(target), isDamage: (error: unknown) => resultCodeOf(error) !== undefined };
  const lost = new Map<number, Known>();
  for (const [index, columns, condition] of INDEXES) {
    const select = `SELECT id, ${columns} FROM old.messages INDEXED BY ${index} WHERE ${condition} AND ${NOT_COPIED}`;
    for (const known of (await unlessDamaged(source, all<Known>(select))) ?? []) {
      if (Number.isSafeInteger(known.id)) lost.set(known.id, { ...lost.get(known.id), ...known });
    }
  }
  const restored: number[] = [];
  const restore = (known: Known) => {
    insert(target, known);
    restored.push(known.id);
  };
  for (const known of lost.values()) if (known.channel) restore(known);
  for (const { id } of target.drive(all<Known>(UNUSED_BODIES))) restore({ ...lost.get(id), id, bodyId: id });
  return restored;
}

import type { NodeStatus } from 'node-red';
import { Hl7Error } from '../../lib/errors';
import { firstMessage, plainDialect } from '../../lib/store/content';
import { HIGHEST_NUMBER, parseNumber, sequenceFault } from '../../lib/protocol/sequence';
import type { SettingsOf } from '../../lib/settings';
import type { Store } from '../../lib/store/store';
import type { FlowMessage } from '../common/flow-message';
import { envelopeOf, payloadOf, protocolOf } from '../common/payloads';
import type { settings } from './settings';

/** A link's number, or a counter's. */
interface Counter {
  store: Store;
  channel: string;
  /** Names this use of the counter, so that a message that is delivered again fares as it did before. */
  nextKey(): string | undefined;
}

interface Outcome {
  status: NodeStatus;
  /** Counted from 0. Absent if the message goes no further. */
  output?: number;
}

type Action = (msg: FlowMessage, counter: Counter) => Promise<Outcome>;

/** As on a link, a message numbered 0 or -1 is not data. */
const CHECK_OUTPUTS = { 'in-order': 0, duplicate: 1, 'out-of-order': 2, invalid: 2, control: undefined };

function numberIn(payload: unknown): number {
  const number = typeof payload === 'number' || typeof payload === 'string' ? parseNumber(String(payload)) : undefined;
  if (number !== undefined) return number;
  throw new Hl7Error('BAD_COMMAND', `msg.payload must be a whole number from -1 to ${HIGHEST_NUMBER}`);
}

async function read(msg: FlowMessage, { store, channel }: Counter): Promise<Outcome> {
  const { sequence } = await store.run('readChannel', { channel });
  msg.payload = sequence;
  msg.hl7 = { ...msg.hl7, sequence };
  return { status: { fill: 'green', text: `next ${sequence}` }, output: 0 };
}

async function set(msg: FlowMessage, counter: Counter, sequence: number): Promise<Outcome> {
  await counter.store.run('setSequence', { channel: counter.channel, sequence });
  return read(msg, counter);
}

async function stamp(msg: FlowMessage, { store, channel, nextKey }: Counter): Promise<Outcome> {
  const { payload } = msg;
  const envelope = envelopeOf(payload);
  const sequence = await store.runWithRetry('takeNumber', { channel, key: nextKey() });
  const dialect = plainDialect(protocolOf(payload), envelope.message.charset);
  const form = typeof payload === 'string' ? 'text' : Buffer.isBuffer(payload) ? 'buffer' : 'message';
  msg.payload = payloadOf(firstMessage(dialect, envelope.stamp(sequence)), form);
  msg.hl7 = { ...msg.hl7, sequence };
  return { status: { fill: 'green', text: `stamped ${sequence}` }, output: 0 };
}

async function check(msg: FlowMessage, { store, channel, nextKey }: Counter): Promise<Outcome> {
  const sequence = parseNumber(envelopeOf(msg.payload).header.sequence);
  const check = await store.runWithRetry('checkNumber', { channel, key: nextKey(), number: sequence });
  const { kind, reply, next } = check;
  const output = CHECK_OUTPUTS[kind];
  msg.hl7 = { ...msg.hl7, sequence, expectedSequence: reply };
  if (kind === 'in-order' || kind === 'control') return { status: { fill: 'green', text: `next ${next}` }, output };
  msg.hl7.error = sequenceFault(check, sequence);
  return { status: { fill: 'yellow', text: kind }, output };
}

export const actions: Record<SettingsOf<typeof settings>['action'], Action> = {
  read,
  set: (msg, counter) => set(msg, counter, numberIn(msg.payload)),
  resync: (msg, counter) => set(msg, counter, -1),
  stamp,
  check,
};

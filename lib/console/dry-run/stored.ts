// What the store knows of the messages of a dry run.
import { bodyText } from '../../store/body-text';
import { splitChannelId } from '../../store/records';
import type { Store } from '../../store/store';
import type { History, Summary } from '../shapes';
import { compareOutputs, type Sent } from './compare';
import type { MessageResult, Trial } from './shapes';

export interface Original {
  message: History;
  /** What it led to, also by way of destinations and named queues. */
  copies: Summary[];
}

const BATCH = 100;
/** A flow may feed its own queue. */
const MOST_COPIES = 1000;

const isOfKind = ({ channel }: Summary, ...kinds: string[]) => kinds.includes(splitChannelId(channel).kind);

async function originalOf(store: Store, id: number): Promise<Original | undefined> {
  const message = await store.query('messageHistory', { id });
  if (!message) return undefined;
  // One in the same channel is a resend, and one that was resent has a successor in the list.
  const copiesOf = ({ channel, results }: History) =>
    results.filter((one) => isOfKind(one, 'out', 'dest', 'queue') && one.channel !== channel && one.state !== 'resent');
  const copies = copiesOf(message);
  for (const copy of copies) {
    if (isOfKind(copy, 'out') || copies.length > MOST_COPIES) continue;
    const history = await store.query('messageHistory', { id: copy.id });
    if (history) copies.push(...copiesOf(history));
  }
  return { message, copies };
}

/** Leaves out those that retention has removed meanwhile. */
export async function originalsOf(store: Store, ids: number[]): Promise<Original[]> {
  const originals: Original[] = [];
  for (let start = 0; start < ids.length; start += BATCH) {
    const batch = await Promise.all(ids.slice(start, start + BATCH).map((id) => originalOf(store, id)));
    originals.push(...batch.filter((original) => !!original));
  }
  return originals;
}

/** Each message whose content the user will see gets a record. */
export async function auditDryRun(store: Store, originals: Original[], user: string, detail: Record<string, unknown>) {
  await store.run('audit', { user, action: 'dryRun', detail: { messages: originals.length, ...detail } });
  const shown = originals.flatMap(({ message, copies }) => [message, ...copies]);
  for (let start = 0; start < shown.length; start += BATCH) {
    const batch = shown.slice(start, start + BATCH);
    await Promise.all(
      batch.map(({ id, channel }) => store.run('audit', { user, action: 'dryRun', channel, messageId: id })),
    );
  }
}

async function textOf(store: Store, id: number): Promise<string | undefined> {
  const content = await store.query('messageContent', { id });
  return content && bodyText(content).text;
}

export async function resultOf(store: Store, { message, copies }: Original, trial: Trial): Promise<MessageResult> {
  const { id, type, controlId } = message;
  const [received = '', ...texts] = await Promise.all([message, ...copies].map((one) => textOf(store, one.id)));
  const sent = copies.flatMap(({ name, channel }, at): Sent[] => {
    const text = texts[at];
    return text === undefined ? [] : [{ name, channel, text }];
  });
  // As in a dry run, what happened behind a destination or queue counts for the message.
  const trips = [message, ...copies.filter((copy) => !isOfKind(copy, 'out'))];
  const unconfirmed = trips.find((trip) => trip.outcome === 'unconfirmed');
  const outcomeBefore = trips.some((trip) => trip.error && !trip.outcome && trip.state !== 'queued')
    ? 'failed'
    : (unconfirmed ?? message).outcome;
  return { ...trial, id, type, controlId, outcomeBefore, outputs: compareOutputs(received, sent, trial.outputs) };
}

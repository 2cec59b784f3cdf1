// How messages get into an outbound queue.
import { randomUUID } from 'node:crypto';
import { Hl7Error } from '../../errors';
import { enqueue, type Provenance } from '../../store/enqueue';
import { inChannel, SKIPPED, type Failure, type NewMessage } from '../../store/records';
import { contentOf } from '../../store/content';
import type { LinkContext } from '../context';
import type { Transmission } from '../../protocol/dialect';

function prepare({ dialect, settings }: LinkContext, channel: string, body: Buffer): [NewMessage, Transmission] {
  const reading = dialect.read(body);
  return [inChannel(contentOf(body, settings.protocol, reading.messages[0]), channel), reading];
}

/** Throws at once if the payload is no message. Resolves once it is on disk, however long the store is away. */
export function queueMessage(link: LinkContext, channel: string, payload: unknown, from: Provenance): Promise<unknown> {
  const [message, reading] = prepare(link, channel, link.dialect.write(payload));
  if (!reading.joinReplies || !link.settings.splitBatches) return enqueue(link.store, message, from, reading);
  if (reading.messages.length === 0) throw new Hl7Error('EMPTY_BATCH', 'The batch holds no message');
  const parts = reading.messages.map(({ bytes }) => prepare(link, channel, bytes));
  return Promise.all(parts.map(([part, read]) => enqueue(link.store, part, from, read)));
}

/** Stored with a request, since another instance may be the one that sends it. */
const WAITS_FOR_RESPONSE = JSON.stringify({ waitFor: 'response' });

export function waitsForResponse({ expects, properties }: NewMessage): boolean {
  return expects === 'request' && properties === WAITS_FOR_RESPONSE;
}

export interface RequestOptions {
  sourceId?: number;
  timeoutMs: number;
  signal: AbortSignal;
  /** With `response`, a positive ACK does not end the request. */
  waitFor?: 'reply' | 'response';
}

export interface Response {
  id: number;
  reply?: Buffer;
  failure?: Failure;
}

/**
 * Sends a message in its turn and resolves to what came of it, at the deadline if not before.
 * It goes through the queue, since order holds per link and another instance may be the one that sends.
 */
export async function request(
  link: LinkContext,
  channel: string,
  payload: unknown,
  { sourceId, timeoutMs, signal, waitFor }: RequestOptions,
): Promise<Response> {
  const { store } = link;
  const [message, reading] = prepare(link, channel, link.dialect.write(payload));
  Object.assign(message, { sourceId, expects: 'request' });
  if (waitFor === 'response') message.properties = WAITS_FOR_RESPONSE;
  let id: number | undefined;
  let giveUp: (failure?: Failure) => void = () => undefined;
  const over = new Promise<Failure | undefined>((resolve) => (giveUp = resolve));
  const unwatch = store.watch(channel, async (event) => {
    if (event.type === 'resolved' && event.id === id) giveUp();
    // Other instances' events may have been missed, or an operator may have discarded the request.
    if (event.type !== 'changed' || id === undefined) return;
    const state = (await store.run('message', { id }).catch(() => undefined))?.state;
    if (state && state !== 'queued' && state !== 'awaiting') giveUp();
  });
  const interrupt = () => giveUp({ code: 'INTERRUPTED', text: 'The flow was stopped before the reply came' });
  const expire = () => {
    const why = link.alerts.active.get('LINK_LOST')?.text;
    giveUp({ code: 'REQUEST_TIMEOUT', text: `No reply came within ${timeoutMs} ms${why ? `. ${why}` : ''}` });
  };
  const timer = timeoutMs > 0 ? setTimeout(expire, timeoutMs) : undefined;
  signal.addEventListener('abort', interrupt);
  try {
    id = await store.run('enqueue', { message, key: `${store.instance}/${randomUUID()}` });
    if (id === undefined) throw new Hl7Error('INTERNAL_ERROR', 'The request was not queued');
    store.offer(message, { id, state: 'queued', reading });
    const failure = await over;
    if (failure) store.runDeferred('cancel', { channel, id, failure });
    // The reply may have come in the same moment as the deadline, so the store has the last word.
    const settled = await store.run('message', { id }).catch(() => undefined);
    if (!settled) return { id, failure: failure ?? { code: 'STORE_UNAVAILABLE', text: 'The reply could not be read' } };
    if (settled.state === 'discarded') return { id, failure: SKIPPED };
    const lapsed = settled.failure && settled.failure.code === failure?.code;
    return { id, reply: lapsed ? undefined : (settled.finalReply ?? settled.reply), failure: settled.failure };
  } finally {
    unwatch();
    clearTimeout(timer);
    signal.removeEventListener('abort', interrupt);
  }
}

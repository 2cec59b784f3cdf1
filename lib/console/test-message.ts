import type { Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { Hl7Error } from '../errors';
import { unframeable } from '../framing/framing';
import { firstMessage } from '../store/content';
import type { Direction, Link } from '../link/link';
import { request } from '../link/outbound/outbox';
import { planFor } from '../link/plan';
import { Connection } from '../link/connection';
import { targetsOf } from './link-actions';
import { isHalted, type TestResult } from './shapes';
import type { Caller, Deployment } from './deployment';
import { shownReply } from './viewing';

/** One end of a connection that never leaves the process, with as much of a socket as a link uses. */
class PipeEnd extends Duplex {
  readonly remoteAddress = 'console';
  readonly remotePort = 0;
  other?: PipeEnd;

  static pair(): [Socket, Socket] {
    const [one, other] = [new PipeEnd(), new PipeEnd()];
    [one.other, other.other] = [other, one];
    return [one, other] as unknown as [Socket, Socket];
  }

  setTimeout(): this {
    return this;
  }

  override _read(): void {}

  override _write(chunk: Buffer, _: string, done: () => void): void {
    this.other?.push(chunk);
    done();
  }

  override _final(done: () => void): void {
    this.other?.push(null);
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.other?.push(null);
    done(error);
  }
}

function described({ context }: Link, reply: Buffer): TestResult['replies'][number] {
  const shown = shownReply(reply, context.settings.charset);
  try {
    const verdict = firstMessage(context.dialect, reply).verdict();
    return { ...shown, code: verdict?.code, positive: verdict?.outcome === 'success' };
  } catch {
    return { ...shown, positive: false };
  }
}

async function sendOut(link: Link, body: Buffer, timeoutMs: number, signal: AbortSignal): Promise<TestResult> {
  const { id, reply, failure } = await request(link.context, link.channel, body, { timeoutMs, signal });
  const error = failure && { code: failure.code, text: failure.text };
  return { id, replies: reply ? [described(link, reply)] : [], error };
}

/** Plays the sender, so that framing, header checks, duplicates and sequence numbers all apply. */
async function sendIn(link: Link, body: Buffer, timeoutMs: number): Promise<TestResult> {
  const { framing, settings, dialect } = link.context;
  const { first, second } = planFor(settings, firstMessage(dialect, body));
  const [ours, theirs] = PipeEnd.pair();
  if (!link.admit(theirs)) throw new Hl7Error('LINK_STOPPED', 'The link is not receiving');
  const connection = new Connection(ours, framing, settings);
  const timer = setTimeout(() => connection.stopReading(), timeoutMs);
  const replies: TestResult['replies'] = [];
  // In queued mode the second reply waits for a poll.
  const phases = settings.ackMode === 'queued' ? [first] : [first, second];
  const most = phases.filter((when) => when !== 'NE').length;
  try {
    await connection.send(body);
    while (replies.length < most && replies.at(-1)?.positive !== false) {
      const incoming = await connection.next();
      if (incoming?.kind !== 'content') break;
      connection.commit(true);
      replies.push(described(link, incoming.bytes));
    }
  } finally {
    clearTimeout(timer);
    connection.close();
  }
  if (replies.some(({ positive }) => !positive))
    return { replies, error: { code: 'NAK_SENT', text: 'The link turned the message down' } };
  if (replies.length >= phases.filter((when) => when === 'AL').length) return { replies };
  return { replies, error: { code: 'REQUEST_TIMEOUT', text: `No reply came within ${timeoutMs} ms` } };
}

const LONGEST_WAIT_MS = 60_000;

/** It is a real message: it is stored, and reaches the peer or the flow. */
export async function sendTest(
  deployment: Deployment,
  id: string,
  text: string,
  { user, signal }: Caller,
  direction?: Direction,
): Promise<TestResult> {
  const [{ state, channel, store, link }] = await targetsOf(deployment, id, direction);
  if (!link)
    throw new Hl7Error('LINK_ELSEWHERE', 'The link is deployed only on other instances. Test it from one of them');
  if (isHalted(state)) throw new Hl7Error('LINK_STOPPED', `The link is ${state.state}. Resume it first`);
  const { dialect, framing, settings } = link.context;
  const body = dialect.write(text);
  const { controlId, topic } = firstMessage(dialect, body).header;
  const fault = unframeable(framing, body);
  if (fault) throw new Hl7Error(fault.code, fault.text);
  await store.run('audit', { user, action: 'test', channel, detail: { type: topic, controlId } });
  const timeoutMs = Math.min(settings.responseTimeout || LONGEST_WAIT_MS, LONGEST_WAIT_MS);
  return link.direction === 'out' ? sendOut(link, body, timeoutMs, signal) : sendIn(link, body, timeoutMs);
}

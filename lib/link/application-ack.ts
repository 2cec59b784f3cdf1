// Application ACKs for messages that we sent, whichever connection brings them.
import type { Failure } from '../store/records';
import type { LinkContext } from './context';
import type { Envelope, Verdict } from '../protocol/dialect';
import { isWanted, planForAck } from './plan';

export function failureOf({ outcome, code, reason }: Verdict): Failure | undefined {
  if (outcome === 'success') return undefined;
  return { code: 'NAK_RECEIVED', text: `The receiver answered with ${code}`, detail: reason || undefined };
}

/** `channel` narrows the search to one outbound link. Rejects if the store cannot write. */
export function recordApplicationAck(link: LinkContext, { bytes }: Envelope, verdict: Verdict, channel?: string) {
  const ack = { controlId: verdict.target, reply: bytes, failure: failureOf(verdict), channel };
  return link.store.run('applyApplicationAck', ack);
}

/** The accept ACK that an application ACK asks for, if it does. */
export function confirmation(envelope: Envelope): Buffer | undefined {
  if (!isWanted(planForAck(envelope.header).first, 'success')) return undefined;
  return envelope.reply({ stage: 'accept', outcome: 'success' });
}

import { Hl7Error } from '../../errors';
import { unframeable } from '../../framing/framing';
import type { StoredMessage } from '../../store/records';
import type { LinkContext } from '../context';
import type { Envelope, Transmission } from '../../protocol/dialect';
import { planFor, planForAck, planForUnreadable, type Plan } from '../plan';
import { HIGHEST_NUMBER } from '../../protocol/sequence';

/** A queued message that is fit to be sent. */
export interface Outgoing {
  transmission: Transmission;
  /** Absent for a batch. */
  envelope?: Envelope;
  plan: Plan;
}

/** Throws an Hl7Error if the link, as it is set now, cannot send the message. */
export function readOutgoing({ dialect, framing, settings }: LinkContext, message: StoredMessage): Outgoing {
  const { body, reading } = message;
  const isOwnAck = message.expects === 'nothing';
  const transmission = (reading as Transmission | undefined) ?? dialect.read(body);
  const envelope = transmission.joinReplies ? undefined : transmission.messages[0];
  if (!envelope && settings.sequence) {
    throw new Hl7Error('BATCH_NOT_NUMBERED', 'A batch cannot carry a sequence number. Split it');
  }
  let plan = planForUnreadable(settings.ackMode);
  if (envelope) plan = isOwnAck ? planForAck(envelope.header) : planFor(settings, envelope);
  const checked = isOwnAck ? [] : transmission.messages;
  const fault =
    unframeable(framing, envelope && plan.numbered ? envelope.stamp(HIGHEST_NUMBER) : body) ??
    checked.map((one) => one.check('out')?.error).find(Boolean);
  if (fault) throw new Hl7Error(fault.code, fault.text);
  return { transmission, envelope, plan };
}

import { Hl7Error } from '../../errors';
import { isWide, unframeable, type Framing } from '../../framing/framing';
import type { StoredMessage } from '../../store/records';
import type { LinkContext } from '../context';
import type { Envelope, Transmission } from '../../protocol/dialect';
import { planFor, planForAck, planForUnreadable, type Plan } from '../plan';
import { HIGHEST_NUMBER } from '../../protocol/sequence';

/** A queued message that is fit to be sent. */
export interface Outgoing {
  body: Buffer;
  transmission: Transmission;
  /** Absent for a batch. */
  envelope?: Envelope;
  plan: Plan;
}

/** Writes each byte that would start or end a frame as a hex escape, such as `\X0B\`. */
function escapeFramingBytes(body: Buffer, { markers }: Framing): Buffer {
  const held = markers && !isWide(body) ? [markers.start, markers.endData].filter((byte) => body.includes(byte)) : [];
  if (held.length === 0) return body;
  let text = body.toString('latin1');
  // The third of the encoding characters.
  const escape = text.charAt(6);
  for (const byte of held) {
    const digits = byte.toString(16).toUpperCase().padStart(2, '0');
    text = text.split(String.fromCharCode(byte)).join(`${escape}X${digits}${escape}`);
  }
  return Buffer.from(text, 'latin1');
}

/** Throws an Hl7Error if the link, as it is set now, cannot send the message. */
export function readOutgoing({ dialect, framing, settings }: LinkContext, message: StoredMessage): Outgoing {
  const escapes = settings.escapeFramingBytes && settings.protocol === 'v2';
  const body = escapes ? escapeFramingBytes(message.body, framing) : message.body;
  const reading = body === message.body ? message.reading : undefined;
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
  const canEscape = fault?.code === 'FRAMING_BYTE_IN_CONTENT' && settings.protocol === 'v2' && !escapes;
  if (fault) throw new Hl7Error(fault.code, fault.text + (canEscape ? '. See escapeFramingBytes' : ''));
  return { body, transmission, envelope, plan };
}

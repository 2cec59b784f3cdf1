// The sequence number protocol's two tables. A stored 0 means that there is no number yet.
import type { Fault } from '../errors';
import type { Outcome } from './dialect';

export const HIGHEST_NUMBER = 2_000_000_000;

export function following(number: number): number {
  return number >= HIGHEST_NUMBER ? 1 : number + 1;
}

/** Nothing if the text is not a number that the protocol knows. */
export function parseNumber(text: string): number | undefined {
  if (!/^\s*[-+]?\d{1,15}\s*$/.test(text)) return undefined;
  const number = Number(text) || 0;
  return number >= -1 && number <= HIGHEST_NUMBER ? number : undefined;
}

export interface SequenceCheck {
  /** Only `in-order` is delivered. `control` is answered positively, and the rest are rejected. */
  kind: 'in-order' | 'control' | 'duplicate' | 'out-of-order' | 'invalid';
  /** The number for the reply. */
  reply: number;
  /** The number expected from now on. */
  next: number;
}

export function receiveNumber(stored: number, number: number | undefined): SequenceCheck {
  const expected = stored > 0 ? stored : undefined;
  const unchanged = { reply: expected ?? -1, next: stored };
  if (number === undefined) return { kind: 'invalid', ...unchanged };
  if (number === -1) return { kind: 'control', reply: -1, next: 0 };
  if (number === 0) return { kind: 'control', ...unchanged };
  if (expected === undefined || number === expected)
    return { kind: 'in-order', reply: number, next: following(number) };
  return { kind: following(number) === expected ? 'duplicate' : 'out-of-order', ...unchanged };
}

export function sequenceFault({ kind, reply }: SequenceCheck, number: number | undefined): Fault {
  if (kind === 'control') return { code: 'SEQUENCE_CONTROL', text: `A link-control message, numbered ${number}` };
  if (kind === 'invalid') return { code: 'SEQUENCE_INVALID', text: 'The sequence number is missing or not valid' };
  const code = kind === 'duplicate' ? 'SEQUENCE_DUPLICATE' : 'SEQUENCE_OUT_OF_ORDER';
  return { code, text: `The sequence number is ${number}, but ${reply} was expected` };
}

/** Whether a reply's number says that `number` has arrived. After the highest, peers differ on what comes next. */
function isBeyond(number: number, replied: number | undefined): boolean {
  return replied === number + 1 || replied === following(number);
}

export type StartCheck =
  | { kind: 'use'; number: number }
  /** The message that was on the wire arrived after all. */
  | { kind: 'arrived' }
  | { kind: 'freeze' };

/** Reads the reply to a 0, or to a -1 if that is what is stored. */
export function afterStart(stored: number, onTheWire: boolean, replied: number | undefined): StartCheck {
  if (replied === -1) return { kind: 'use', number: Math.max(stored, 1) };
  if (stored === -1 || replied === undefined || replied < 1) return { kind: 'freeze' };
  if (onTheWire && isBeyond(stored, replied)) return { kind: 'arrived' };
  if (replied > HIGHEST_NUMBER) return { kind: 'freeze' };
  return stored === 0 || replied === stored ? { kind: 'use', number: replied } : { kind: 'freeze' };
}

export type SendCheck =
  /** Delivered, now or by an earlier attempt whose ACK was lost. */
  | 'delivered'
  /** NAKed, and the number is used up. */
  | 'failed'
  /** NAKed, and the number stays free. */
  | 'refused'
  | 'freeze';

/**
 * Reads the reply to message `number`. A commit error is how enhanced mode refuses a number, so it is read as a
 * rejection; `sentBefore` says whether this message went out with this number before.
 */
export function afterSend(
  number: number,
  sentBefore: boolean,
  reply: { outcome: Outcome; code: string; sequence?: number },
): SendCheck {
  const beyond = isBeyond(number, reply.sequence);
  if (reply.outcome === 'success') return reply.sequence === number || beyond ? 'delivered' : 'freeze';
  const usesNumber = reply.outcome === 'error' && reply.code !== 'CE';
  // A receiver that could not read or store the message, or has no number yet, cannot name one.
  if (reply.sequence === undefined || reply.sequence === -1) return 'refused';
  if (usesNumber) return reply.sequence === number || beyond ? 'failed' : 'freeze';
  if (beyond) return sentBefore ? 'delivered' : 'freeze';
  return reply.sequence === number ? 'refused' : 'freeze';
}

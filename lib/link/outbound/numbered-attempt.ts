import type { Envelope } from '../../protocol/dialect';
import { afterSend } from '../../protocol/sequence';
import type { Connection } from '../connection';
import type { Plan } from '../plan';
import type { Answered, Attempt, Reply } from './attempt';
import type { Numbering } from './numbering';

/** `number` is the one that the message went out with, and `used` says whether the receiver took it. */
export type Numbered = Answered & { number?: number; used?: boolean };

/** The receiver's number shows that it has the message, but not what its application made of it. */
function arrivedBefore({ second }: Plan, number: number, first?: Reply): Numbered {
  const awaits = second === 'NE' ? undefined : second === 'ER' ? 'nak' : 'ack';
  return { kind: 'answered', first, number, used: true, awaits };
}

interface Sending {
  isEnded(): boolean;
  end(): void;
  transmit(bytes: Buffer): Promise<Attempt>;
}

/** Agrees on a number with the receiver, sends the message with it, and checks the number in the reply. */
export async function attemptNumbered(
  numbering: Numbering,
  connection: Connection,
  { id, envelope, plan }: { id: number; envelope: Envelope; plan: Plan },
  sending: Sending,
): Promise<Attempt | Numbered | { kind: 'frozen'; reason: string }> {
  const agreement = await numbering.agree(connection, id, envelope);
  if (agreement.kind === 'arrived') return arrivedBefore(plan, numbering.number);
  if (agreement.kind !== 'agreed') return agreement;
  const sentBefore = numbering.sentWith === id;
  if (!sending.isEnded() && !(await numbering.markSent(id))) sending.end();

  const { number } = numbering;
  const attempt = await sending.transmit(envelope.stamp(number));
  if (attempt.kind !== 'answered' || !attempt.first) return attempt;
  const { verdict } = attempt.first;
  const check = afterSend(number, sentBefore, verdict);
  if (check === 'freeze') {
    // Otherwise the next start would take this refused message for one whose ACK was lost.
    if (verdict.outcome !== 'success' && !sentBefore) await numbering.keep();
    return { kind: 'frozen', reason: numbering.disagreement(verdict.sequence) };
  }
  if (check === 'delivered' && verdict.outcome !== 'success') return arrivedBefore(plan, number, attempt.first);
  return { ...attempt, number, used: check !== 'refused' };
}

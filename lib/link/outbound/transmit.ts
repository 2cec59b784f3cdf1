import type { StoredMessage } from '../../store/records';
import type { Connection } from '../connection';
import { attemptBatch, attemptMessage, awaitResponse, type Attempt } from './attempt';
import type { Belongs } from './exchange';
import { waitsForResponse } from './outbox';
import type { Outgoing } from './outgoing';
import { ReplyMatch } from './reply-match';
import type { SenderContext } from './sender-context';

/** Whether an earlier message with the same control ID may still get an application ACK. */
export function isControlIdInUse(
  { link, channel, outbound }: SenderContext,
  { id, controlId }: StoredMessage,
  { plan }: Outgoing,
  connection: Connection,
): boolean | Promise<boolean> {
  if (plan.second === 'NE') return outbound.replies.historyOf(connection).committed.includes(controlId);
  return link.store.runWithRetry('expectAck', { channel, id, controlId });
}

export interface Transmit {
  message: StoredMessage;
  outgoing: Outgoing;
  /** As they leave, with any sequence number. */
  bytes: Buffer;
  controlIdInUse: boolean;
}

/** Writes the bytes, and waits for the replies that the plan calls for. */
export async function transmit(
  { link, outbound }: SenderContext,
  connection: Connection,
  { message, outgoing, bytes, controlIdInUse }: Transmit,
): Promise<Attempt> {
  const { transmission, envelope, plan } = outgoing;
  const history = outbound.replies.historyOf(connection);
  const match = new ReplyMatch(link.settings, transmission, history);
  // Senders reuse control IDs. The store then gives each application ACK to the oldest message that it fits.
  const belongs: Belongs = (reply, onlyNamed) =>
    !(controlIdInUse && reply.verdict()?.stage === 'application') && match.fits(reply, onlyNamed);
  const attempt = await outbound.runExchange(connection, belongs, (exchange) => {
    exchange.send(bytes);
    if (!envelope && plan.first !== 'NE') return attemptBatch(exchange, transmission);
    const attempting = attemptMessage(link, exchange, plan);
    return waitsForResponse(message) ? attempting.then((first) => awaitResponse(exchange, first)) : attempting;
  });

  history.note('sent', message.controlId);
  if (attempt.kind !== 'answered' || !(attempt.first ?? attempt.second))
    history.openStages.add('accept').add('application');
  if (attempt.kind !== 'answered') return attempt;
  if (attempt.awaits) history.openStages.add('application');
  if (attempt.awaits && !plan.twoPhase) history.note('committed', message.controlId);
  if (match.inferred && (attempt.first ?? attempt.second)) {
    attempt.inferred = true;
    const text = `Took a reply from ${connection.remote} that does not name message ${message.id}, as it can be for no other`;
    link.warn({ code: 'REPLY_INFERRED', text: `${text}. If the peer always answers so, set replyMatch to next` });
  }
  return attempt;
}

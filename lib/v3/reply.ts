import { OUTCOME_LETTERS, type ReplyRequest, type Stage } from '../protocol/dialect';
import { UTF_8 } from '../xml/encoding';
import { buildMessage, reversed, routeLike, type WrapperPlan } from './build';
import { detailsOf, sequenceNote } from './details';
import type { V3Document } from './document';
import { INTERACTION, isAcceptAck } from './interactions';
import type { V3LinkSettings } from './settings';
import { readWrapper, type V3Wrapper } from './wrapper';

export function replyInteraction(original: V3Wrapper | undefined, stage: Stage, settings: V3LinkSettings): string {
  if (stage === 'only') return settings.immediateAckInteraction;
  if (stage === 'application') {
    return settings.ackMode === 'queued' ? INTERACTION.polledAck : settings.applicationAckInteraction;
  }
  // A peer that was given another accept acknowledgement than the standard's knows no 000008 either.
  const isStandard = settings.acceptAckInteraction === INTERACTION.deferredAccept;
  return original?.acknowledgement && isStandard ? INTERACTION.acceptOfAck : settings.acceptAckInteraction;
}

export function isAcceptLevel(stage: Stage, interactionId: string): boolean {
  return stage === 'accept' || isAcceptAck(interactionId);
}

/** An application acknowledgement that travels on its own wants to be acknowledged in turn. */
export function acceptAckCodeAt(stage: Stage): string {
  return stage === 'application' ? 'AL' : 'NE';
}

function planReply(
  original: V3Wrapper | undefined,
  request: ReplyRequest,
  settings: V3LinkSettings,
  interactionId = replyInteraction(original, request.stage, settings),
): WrapperPlan {
  const accept = isAcceptLevel(request.stage, interactionId);
  const details = detailsOf(request.error, request.findings);
  if (!accept && request.sequence !== undefined) details.push(sequenceNote(request.sequence));
  return {
    ...routeLike(original && reversed(original), settings),
    interactionId,
    acceptAckCode: acceptAckCodeAt(request.stage),
    acknowledgement: {
      typeCode: (accept ? 'C' : 'A') + OUTCOME_LETTERS[request.outcome],
      target: original?.id ?? { root: '', extension: '' },
      expectedSequenceNumber: accept ? request.sequence : undefined,
      messageWaitingNumber: request.waiting,
      details,
    },
  };
}

/** A reply in the original's encoding. Without an original, its target is unknown. */
export function buildReply(
  original: V3Document | undefined,
  request: ReplyRequest,
  settings: V3LinkSettings,
  interactionId?: string,
): Buffer {
  const plan = planReply(original && readWrapper(original), request, settings, interactionId);
  return buildMessage(plan, settings, original ?? UTF_8);
}

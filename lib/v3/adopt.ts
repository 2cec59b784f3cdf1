// Fits a reply that was made elsewhere to the exchange in which it leaves.
import { Hl7Error } from '../errors';
import type { ReplyRequest } from '../protocol/dialect';
import { writeElement } from '../xml/content';
import { identifierAttributes, writeDetail, writeNumber } from './build';
import { notedSequence, sequenceNote } from './details';
import { childNamed, childrenNamed, CONTROL_ACT, TARGET, type V3Document } from './document';
import { applyEdits, qualifierOf, setInteraction, setValue, type Edit } from './edit';
import { INTERACTION, isAcceptAck, isApplicationAck, isOneOf } from './interactions';
import { acceptAckCodeAt, isAcceptLevel, replyInteraction } from './reply';
import type { V3LinkSettings } from './settings';
import { readWrapper, type V3Acknowledgement, type V3Wrapper } from './wrapper';

function acknowledgementOf({ acknowledgement }: V3Wrapper): V3Acknowledgement {
  if (acknowledgement && /^[AC][AER]$/.test(acknowledgement.typeCode)) return acknowledgement;
  throw new Hl7Error('V3_NOT_A_REPLY', 'The reply has no acknowledgement with a type code such as AA');
}

/** Keeps the form of the type code, and the details as they are written. */
function rewriteAcknowledgement(
  { root, text }: V3Document,
  values: V3Acknowledgement,
  sequenceAsNote?: number,
): Edit[] {
  const [element] = childrenNamed(root, 'acknowledgement');
  if (!element) return [];
  const prefix = qualifierOf(element);
  const source = (name: string): string[] => childrenNamed(element, name).map((it) => text.slice(it.start, it.end));
  const isAttribute = element.attributes.has('typeCode');
  const targetName = childNamed(element, ...TARGET)?.localName ?? 'targetMessage';
  const target = writeElement(
    prefix + targetName,
    {},
    writeElement(`${prefix}id`, identifierAttributes(values.target)),
  );
  const details =
    source('acknowledgementDetail')
      .filter((_detail, index) => notedSequence(values.details.slice(index, index + 1)) === undefined)
      .join('') + (sequenceAsNote === undefined ? '' : writeDetail(sequenceNote(sequenceAsNote), prefix));
  const xml = writeElement(
    element.name,
    { ...Object.fromEntries(element.attributes), typeCode: isAttribute ? values.typeCode : undefined },
    isAttribute ? '' : writeElement(`${prefix}typeCode`, { code: values.typeCode }),
    writeNumber(`${prefix}expectedSequenceNumber`, values.expectedSequenceNumber),
    writeNumber(`${prefix}messageWaitingNumber`, values.messageWaitingNumber),
    source('messageWaitingPriorityCode').join(''),
    // The NHS has the details first.
    targetName === 'messageRef' ? details + target : target + details,
  );
  return [{ start: element.start, end: element.end, xml }];
}

export function adoptReply(
  original: V3Wrapper,
  reply: V3Document,
  { stage, sequence }: Pick<ReplyRequest, 'stage' | 'sequence'>,
  settings: V3LinkSettings,
): Buffer {
  const wrapper = readWrapper(reply);
  const acknowledgement = acknowledgementOf(wrapper);
  // A domain's response keeps its name, and so does the one reply that IHE senders expect.
  const keepsName =
    !(isAcceptAck(wrapper.interactionId) || isApplicationAck(wrapper.interactionId)) ||
    (stage === 'only' && isOneOf(wrapper.interactionId, INTERACTION.plainAccept));
  const interactionId = keepsName ? wrapper.interactionId : replyInteraction(original, stage, settings);
  const accept = isAcceptLevel(stage, interactionId);
  const hasSlot = accept && !childNamed(reply.root, ...CONTROL_ACT);
  const values: V3Acknowledgement = {
    typeCode: (accept ? 'C' : 'A') + acknowledgement.typeCode.charAt(1),
    target: original.id,
    expectedSequenceNumber: hasSlot ? sequence : undefined,
    details: acknowledgement.details,
  };
  return applyEdits(reply, [
    ...(interactionId === wrapper.interactionId ? [] : setInteraction(reply, interactionId)),
    setValue(reply, 'acceptAckCode', { code: acceptAckCodeAt(stage) }),
    ...rewriteAcknowledgement(reply, values, hasSlot ? undefined : sequence),
  ]);
}

/** Keeps the id, so that a poller can tell a second delivery from a new response. */
export function markDelivered(held: V3Document, waiting: number): Buffer {
  const wrapper = readWrapper(held);
  const values = { ...acknowledgementOf(wrapper), messageWaitingNumber: waiting };
  return applyEdits(held, [
    ...(isApplicationAck(wrapper.interactionId) ? setInteraction(held, INTERACTION.polledAck) : []),
    ...rewriteAcknowledgement(held, values, notedSequence(values.details)),
  ]);
}

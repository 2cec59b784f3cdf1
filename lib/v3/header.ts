import { OUTCOMES, type Header, type Verdict } from '../protocol/dialect';
import { declaresUtf8 } from '../xml/encoding';
import { notedSequence } from './details';
import { childNamed, CONTROL_ACT, type V3Document } from './document';
import { formatIdentifier } from './identifier';
import { INTERACTION, isAcceptAck, isApplicationAck, isOneOf } from './interactions';
import type { V3Wrapper } from './wrapper';

const POLLING_KINDS: [string, Header['kind']][] = [
  [INTERACTION.poll, 'poll'],
  [INTERACTION.pollDone, 'poll-done'],
  [INTERACTION.pollNext, 'poll-next'],
  [INTERACTION.pollEmpty, 'poll-empty'],
];

export function kindOf({ root }: V3Document, { interactionId, acknowledgement }: V3Wrapper): Header['kind'] {
  const polling = POLLING_KINDS.find(([interaction]) => isOneOf(interactionId, interaction));
  if (polling) return polling[1];
  if (childNamed(root, ...CONTROL_ACT) || isApplicationAck(interactionId)) return 'data';
  return isAcceptAck(interactionId) || acknowledgement?.typeCode.startsWith('C') ? 'ack' : 'data';
}

function warningsOf({ root, text, encoding }: V3Document, wrapper: V3Wrapper): string[] {
  const warnings: string[] = [];
  if (!formatIdentifier(wrapper.id)) warnings.push('The message has no id, so no reply can name it');
  if (!isOneOf(wrapper.interactionId, root.localName)) warnings.push('The interactionId differs from the root element');
  if (encoding === 'UTF-8' && !declaresUtf8(text)) warnings.push('The XML is UTF-8 but declares another encoding');
  return warnings;
}

export function headerOf(document: V3Document, wrapper: V3Wrapper): Header {
  return {
    version: wrapper.versionCode,
    type: wrapper.interactionId,
    event: wrapper.triggerEvent,
    topic: wrapper.interactionId,
    controlId: formatIdentifier(wrapper.id),
    sender: formatIdentifier(wrapper.senderIds[0]),
    time: wrapper.creationTime,
    sequence: wrapper.sequenceNumber,
    acceptAck: wrapper.acceptAckCode,
    applicationAck: '',
    kind: kindOf(document, wrapper),
    warnings: warningsOf(document, wrapper),
  };
}

export function verdictOf({ acknowledgement }: V3Wrapper): Verdict | undefined {
  const [, level, letter = ''] = /^([AC])([AER])$/.exec(acknowledgement?.typeCode ?? '') ?? [];
  const outcome = OUTCOMES[letter];
  if (!acknowledgement || !outcome) return undefined;
  const { details } = acknowledgement;
  return {
    target: formatIdentifier(acknowledgement.target),
    code: acknowledgement.typeCode,
    outcome,
    stage: level === 'C' ? 'accept' : 'application',
    sequence: acknowledgement.expectedSequenceNumber ?? notedSequence(details),
    reason: details
      .map(({ code, text }) => text.trim() || code)
      .filter(Boolean)
      .join('; '),
    waiting: acknowledgement.messageWaitingNumber,
  };
}

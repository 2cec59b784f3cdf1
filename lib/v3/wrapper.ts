import { textOf } from '../xml/content';
import type { XmlElement } from '../xml/scanner';
import { attributeOf, childNamed, childrenNamed, CONTROL_ACT, RECEIVER, SENDER, TARGET } from './document';
import type { V3Document } from './document';
import type { V3Identifier } from './identifier';

export interface V3AcknowledgementDetail {
  /** E, W or I. */
  typeCode: string;
  code: string;
  text: string;
  location: string;
}

export interface V3Acknowledgement {
  /** AA, AE, AR, CA, CE or CR. */
  typeCode: string;
  /** The id of the message answered. */
  target: V3Identifier;
  expectedSequenceNumber?: number;
  messageWaitingNumber?: number;
  details: V3AcknowledgementDetail[];
}

/** The values of a transmission wrapper. Text that is absent is ''. */
export interface V3Wrapper {
  id: V3Identifier;
  creationTime: string;
  versionCode: string;
  /** The extension of `interactionId`, else the root element's name. */
  interactionId: string;
  processingCode: string;
  processingModeCode: string;
  acceptAckCode: string;
  sequenceNumber: string;
  /** The ids of the first receiver's device. */
  receiverIds: V3Identifier[];
  senderIds: V3Identifier[];
  acknowledgement?: V3Acknowledgement;
  /** The control act's code. */
  triggerEvent: string;
}

function valueOf(parent: XmlElement | undefined, name: string, attribute: string): string {
  return attributeOf(childNamed(parent, name), attribute).trim();
}

function integerOf(parent: XmlElement, name: string): number | undefined {
  const written = valueOf(parent, name, 'value');
  return /^[+-]?\d{1,15}$/.test(written) ? Number(written) : undefined;
}

function identifierOf(id: XmlElement | undefined): V3Identifier {
  return { root: attributeOf(id, 'root').trim(), extension: attributeOf(id, 'extension') };
}

function deviceIds(party: XmlElement | undefined): V3Identifier[] {
  return childrenNamed(childNamed(party, 'device'), 'id')
    .map(identifierOf)
    .filter((id) => id.root || id.extension);
}

/** An attribute since the 2010 edition, a child element before. */
function typeCodeOf(element: XmlElement): string {
  return attributeOf(element, 'typeCode').trim() || valueOf(element, 'typeCode', 'code');
}

function readDetail(text: string, detail: XmlElement): V3AcknowledgementDetail {
  const textIn = (name: string): string => {
    const element = childNamed(detail, name);
    return element ? textOf(text, element) : '';
  };
  return {
    typeCode: typeCodeOf(detail),
    code: valueOf(detail, 'code', 'code'),
    text: textIn('text') || valueOf(detail, 'code', 'displayName'),
    location: textIn('location'),
  };
}

function readAcknowledgement(text: string, element: XmlElement): V3Acknowledgement {
  return {
    typeCode: typeCodeOf(element),
    target: identifierOf(childNamed(childNamed(element, ...TARGET), 'id')),
    expectedSequenceNumber: integerOf(element, 'expectedSequenceNumber'),
    messageWaitingNumber: integerOf(element, 'messageWaitingNumber'),
    details: childrenNamed(element, 'acknowledgementDetail').map((detail) => readDetail(text, detail)),
  };
}

export function readWrapper({ root, text }: V3Document): V3Wrapper {
  const acknowledgement = childNamed(root, 'acknowledgement');
  return {
    id: identifierOf(childNamed(root, 'id')),
    creationTime: valueOf(root, 'creationTime', 'value'),
    versionCode: valueOf(root, 'versionCode', 'code'),
    interactionId: valueOf(root, 'interactionId', 'extension') || root.localName,
    processingCode: valueOf(root, 'processingCode', 'code'),
    processingModeCode: valueOf(root, 'processingModeCode', 'code'),
    acceptAckCode: valueOf(root, 'acceptAckCode', 'code'),
    sequenceNumber: valueOf(root, 'sequenceNumber', 'value'),
    receiverIds: deviceIds(childNamed(root, ...RECEIVER)),
    senderIds: deviceIds(childNamed(root, ...SENDER)),
    acknowledgement: acknowledgement && readAcknowledgement(text, acknowledgement),
    triggerEvent: valueOf(childNamed(root, ...CONTROL_ACT), 'code', 'code'),
  };
}

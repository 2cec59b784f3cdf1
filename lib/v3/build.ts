import { randomUUID } from 'node:crypto';
import { writeElement, type Attributes } from '../xml/content';
import { encodeXml, isWide, referToCharacters, type XmlEncoding } from '../xml/encoding';
import { escapeXml } from '../xml/escape';
import { parseIdentifier, type V3Identifier } from './identifier';
import { HL7_NAMESPACE } from './interactions';
import type { WrapperSettings } from './settings';
import type { V3Acknowledgement, V3AcknowledgementDetail, V3Wrapper } from './wrapper';

export const INTERACTION_ROOT = '2.16.840.1.113883.1.6';
const DETAIL_CODE_SYSTEM = '2.16.840.1.113883.5.1100';

/** What the wrappers of one exchange have in common. */
export type Route = Pick<
  V3Wrapper,
  'versionCode' | 'processingCode' | 'processingModeCode' | 'senderIds' | 'receiverIds'
>;

export interface WrapperPlan extends Route {
  interactionId: string;
  acceptAckCode: string;
  sequenceNumber?: number;
  acknowledgement?: V3Acknowledgement;
  /** XML. */
  controlAct?: string;
}

function isCode(value: string | undefined): value is string {
  return value !== undefined && /^\S+$/.test(value);
}

function configuredDevice(written: string): V3Identifier[] {
  return written ? [parseIdentifier(written)] : [];
}

/** The route of another message like this one. The settings fill in what it lacks. */
export function routeLike(like: Route | undefined, settings: WrapperSettings): Route {
  return {
    versionCode: [like?.versionCode, settings.versionCode].find(isCode) ?? '',
    processingCode: [like?.processingCode, settings.processingCode].find(isCode) ?? 'P',
    processingModeCode: [like?.processingModeCode, settings.processingModeCode].find(isCode) ?? 'T',
    senderIds: like?.senderIds.length ? like.senderIds : configuredDevice(settings.localDevice),
    receiverIds: like?.receiverIds.length ? like.receiverIds : configuredDevice(settings.remoteDevice),
  };
}

export function reversed(route: Route): Route {
  return { ...route, senderIds: route.receiverIds, receiverIds: route.senderIds };
}

export function identifierAttributes(id: V3Identifier | undefined): Attributes {
  if (!id?.root && !id?.extension) return { nullFlavor: 'UNK' };
  return { root: id.root || undefined, extension: id.extension || undefined };
}

export function writeNumber(name: string, value: number | undefined): string {
  return value === undefined ? '' : writeElement(name, { value });
}

function writeText(name: string, text: string): string {
  return text && writeElement(name, {}, escapeXml(text));
}

function writeParty(name: string, typeCode: string, ids: V3Identifier[]): string {
  const written = (ids.length ? ids : [undefined]).map((id) => writeElement('id', identifierAttributes(id)));
  const device = writeElement('device', { classCode: 'DEV', determinerCode: 'INSTANCE' }, ...written);
  return writeElement(name, { typeCode }, device);
}

/** `prefix` is '' or ends in a colon. */
export function writeDetail({ typeCode, code, text, location }: V3AcknowledgementDetail, prefix = ''): string {
  return writeElement(
    `${prefix}acknowledgementDetail`,
    { typeCode },
    isCode(code) ? writeElement(`${prefix}code`, { code, codeSystem: DETAIL_CODE_SYSTEM }) : '',
    writeText(`${prefix}text`, text),
    writeText(`${prefix}location`, location),
  );
}

function writeAcknowledgement(acknowledgement: V3Acknowledgement, form: WrapperSettings['typeCodeForm']): string {
  const { typeCode, target, details } = acknowledgement;
  return writeElement(
    'acknowledgement',
    form === 'attribute' ? { typeCode } : {},
    form === 'element' ? writeElement('typeCode', { code: typeCode }) : '',
    writeNumber('expectedSequenceNumber', acknowledgement.expectedSequenceNumber),
    writeNumber('messageWaitingNumber', acknowledgement.messageWaitingNumber),
    writeElement('targetMessage', {}, writeElement('id', identifierAttributes(target))),
    ...details.map((detail) => writeDetail(detail)),
  );
}

function now(): string {
  return `${new Date().toISOString().replace(/\D/g, '').slice(0, 14)}+0000`;
}

/** In UTF-16 some letters hold MLLP's framing bytes. As references they hold none. */
export function encodeForWire(xml: string, form: XmlEncoding): Buffer {
  return encodeXml(isWide(form) ? referToCharacters(xml, () => true) : xml, form);
}

/** A whole message, with a fresh id and time. */
export function buildMessage(plan: WrapperPlan, settings: WrapperSettings, { encoding, bom }: XmlEncoding): Buffer {
  const parts = [
    writeElement('id', { root: randomUUID().toUpperCase() }),
    writeElement('creationTime', { value: now() }),
    plan.versionCode && writeElement('versionCode', { code: plan.versionCode }),
    writeElement('interactionId', { root: INTERACTION_ROOT, extension: plan.interactionId }),
    writeElement('processingCode', { code: plan.processingCode }),
    writeElement('processingModeCode', { code: plan.processingModeCode }),
    writeElement('acceptAckCode', { code: plan.acceptAckCode }),
    writeNumber('sequenceNumber', plan.sequenceNumber),
    writeParty('receiver', 'RCV', plan.receiverIds),
    writeParty('sender', 'SND', plan.senderIds),
    plan.acknowledgement && writeAcknowledgement(plan.acknowledgement, settings.typeCodeForm),
    plan.controlAct,
  ];
  const lines = parts.filter(Boolean).map((part) => `\n  ${part}`);
  const root = writeElement(plan.interactionId, { xmlns: HL7_NAMESPACE, ITSVersion: 'XML_1.0' }, ...lines, '\n');
  const declaration = `<?xml version="1.0" encoding="${bom ? encoding.replace(/[BL]E$/, '') : encoding}"?>`;
  return encodeForWire(`${declaration}\n${root}`, { encoding, bom: bom && encoding !== 'UTF-8' });
}

// Takes a control act out of its transmission wrapper, and puts one into a new wrapper.
import { Hl7Error, type Fault, type Finding } from '../errors';
import { detach, writeElement } from '../xml/content';
import { decodeXml, UTF_8 } from '../xml/encoding';
import { scanXml } from '../xml/scanner';
import { buildMessage, reversed, routeLike, type Route } from './build';
import { asText, detailsOf } from './details';
import { childNamed, CONTROL_ACT, readDocument, type V3Document } from './document';
import { formatIdentifier, type V3Identifier } from './identifier';
import { HL7_NAMESPACE, INTERACTION, isInteractionName } from './interactions';
import { bytesOf } from './message';
import { listedInteractions, type WrapperSettings } from './settings';
import type { V3Acknowledgement, V3Wrapper } from './wrapper';

export interface WrapSettings extends WrapperSettings {
  wrapAs: 'message' | 'response';
  triggerEvent: string;
  acceptAckCode: string;
}

/** What a flow knows of the content's origin and fate. Function nodes write it too, so any part may be amiss. */
export interface WrapContext {
  wrapper?: unknown;
  error?: Fault;
  findings?: Finding[];
}

type Loose<T> = { [Name in keyof T]?: unknown };

export function unwrap({ root, text }: V3Document): string {
  const controlAct = childNamed(root, ...CONTROL_ACT);
  if (!controlAct) throw new Hl7Error('V3_NO_CONTROL_ACT', 'The message is only a wrapper: it has no control act');
  return detach(text, controlAct);
}

function asIdentifier(value: unknown): V3Identifier {
  const { root, extension } = (value ?? {}) as Loose<V3Identifier>;
  return { root: asText(root), extension: asText(extension) };
}

function asRoute(wrapper: Loose<V3Wrapper>): Route {
  return {
    versionCode: asText(wrapper.versionCode),
    processingCode: asText(wrapper.processingCode),
    processingModeCode: asText(wrapper.processingModeCode),
    senderIds: [wrapper.senderIds ?? []].flat().map(asIdentifier),
    receiverIds: [wrapper.receiverIds ?? []].flat().map(asIdentifier),
  };
}

/** The settings overrule what was carried over. */
function routeFrom(carried: Route, settings: WrapSettings): Route {
  const unlessSet: Route = {
    versionCode: settings.versionCode || carried.versionCode,
    processingCode: settings.processingCode || carried.processingCode,
    processingModeCode: settings.processingModeCode || carried.processingModeCode,
    senderIds: settings.localDevice ? [] : carried.senderIds,
    receiverIds: settings.remoteDevice ? [] : carried.receiverIds,
  };
  return routeLike(unlessSet, settings);
}

function asControlAct(content: unknown, triggerEvent: string, maxDepth: number): string {
  const { text } = decodeXml(bytesOf(content, maxDepth));
  const root = scanXml(text, { maxDepth }, ({ depth, localName }) => {
    if (depth === 2 && localName === 'interactionId') {
      throw new Hl7Error('BAD_PAYLOAD', 'The payload has a transmission wrapper already; unwrap it first');
    }
  });
  // Content that names no namespace falls into HL7's, which spares templates the declaration.
  const xml = root.namespace ? detach(text, root) : text.slice(root.start, root.end);
  if (CONTROL_ACT.includes(root.localName) && [HL7_NAMESPACE, ''].includes(root.namespace)) return xml;
  return writeElement(
    'controlActProcess',
    { classCode: 'CACT', moodCode: 'EVN' },
    triggerEvent && writeElement('code', { code: triggerEvent }),
    writeElement('subject', { typeCode: 'SUBJ' }, xml),
  );
}

function acknowledge(original: Loose<V3Wrapper>, { error, findings }: WrapContext): V3Acknowledgement {
  const target = asIdentifier(original.id);
  if (!formatIdentifier(target)) {
    throw new Hl7Error('V3_NO_ORIGINAL', 'A response needs the id of the original in msg.hl7.wrapper; unwrap it first');
  }
  const details = detailsOf(error, findings);
  return { typeCode: details.some(({ typeCode }) => typeCode === 'E') ? 'AE' : 'AA', target, details };
}

/** `content` is a control act, or an element to become the subject of one. */
export function wrap(content: unknown, context: WrapContext, settings: WrapSettings): V3Document {
  const carried = (context.wrapper ?? {}) as Loose<V3Wrapper>;
  const responds = settings.wrapAs === 'response';
  const [interactionId = responds ? INTERACTION.immediateAck : asText(carried.interactionId)] = listedInteractions(
    settings.interactionId,
  );
  if (!isInteractionName(interactionId)) {
    throw new Hl7Error('V3_NO_INTERACTION', 'Name the interaction, in the node or in msg.hl7.wrapper.interactionId');
  }
  const triggerEvent = settings.triggerEvent || (responds ? '' : asText(carried.triggerEvent));
  const plan = {
    ...routeFrom(responds ? reversed(asRoute(carried)) : asRoute(carried), settings),
    interactionId,
    acceptAckCode: settings.acceptAckCode || (responds ? 'NE' : asText(carried.acceptAckCode) || 'AL'),
    acknowledgement: responds ? acknowledge(carried, context) : undefined,
    controlAct: asControlAct(content, triggerEvent, settings.maxXmlDepth),
  };
  return readDocument(buildMessage(plan, settings, UTF_8), settings.maxXmlDepth);
}

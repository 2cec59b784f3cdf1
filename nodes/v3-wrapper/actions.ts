import type { V3Document } from '../../lib/v3/document';
import { headerOf } from '../../lib/v3/header';
import { documentOf, V3Message } from '../../lib/v3/message';
import { messageFindings, refusalOf } from '../../lib/v3/validate';
import { readWrapper } from '../../lib/v3/wrapper';
import { unwrap, wrap } from '../../lib/v3/wrapping';
import { describe, type FlowMessage } from '../common/flow-message';
import type { Settings } from './settings';

/** Changes the message and says whether it is valid. Throws an Hl7Error if the payload cannot be used. */
type Action = (msg: FlowMessage, settings: Settings) => boolean;

function describeDocument(msg: FlowMessage, document: V3Document): void {
  describe(msg, headerOf(document, readWrapper(document)));
}

export const actions: Record<Settings['action'], Action> = {
  validate(msg, settings) {
    const document = documentOf(msg.payload, settings.maxXmlDepth);
    const findings = messageFindings(document, settings);
    const refusal = refusalOf(findings);
    describeDocument(msg, document);
    msg.hl7 = { ...msg.hl7, findings, error: refusal?.error };
    if (!refusal) delete msg.hl7.error;
    return !refusal;
  },

  unwrap(msg, settings) {
    const document = documentOf(msg.payload, settings.maxXmlDepth);
    describeDocument(msg, document);
    msg.hl7 = { ...msg.hl7, wrapper: readWrapper(document) };
    msg.payload = unwrap(document);
    return true;
  },

  wrap(msg, settings) {
    const document = wrap(msg.payload, msg.hl7 ?? {}, settings);
    describeDocument(msg, document);
    msg.payload = { message: new V3Message(document), text: document.text, buffer: document.bytes }[settings.output];
    return true;
  },
};

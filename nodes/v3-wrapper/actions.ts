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

const WRAPPER_FAULT = /^(?:XML_|V3_|BAD_PAYLOAD$)/;

function describeDocument(msg: FlowMessage, document: V3Document): void {
  describe(msg, headerOf(document, readWrapper(document)));
}

export const actions: Record<Settings['action'], Action> = {
  validate(msg, settings) {
    const document = documentOf(msg.payload, settings.maxXmlDepth);
    let findings = messageFindings(document, settings);
    const refusal = refusalOf(findings);
    describeDocument(msg, document);
    const { error: earlier, findings: earlierFindings, ...facts } = msg.hl7 ?? {};
    // A repaired wrapper clears its own fault. Another node's stays, or a NAK would turn into an ACK.
    const kept = earlier && !WRAPPER_FAULT.test(earlier.code) ? { error: earlier } : undefined;
    if (kept && Array.isArray(earlierFindings)) findings = findings.concat(earlierFindings);
    msg.hl7 = { ...facts, ...kept, ...(refusal && { error: refusal.error }), findings };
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

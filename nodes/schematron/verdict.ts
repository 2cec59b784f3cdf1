// What the node writes into a message.
import { Hl7Error, type Fault } from '../../lib/errors';
import type { SchematronResult } from '../../lib/schematron';
import type { FlowMessage } from '../common/flow-message';

const INVALID = 'SCHEMATRON_INVALID';

export function documentOf(payload: unknown): string | Uint8Array {
  if (typeof payload === 'string' || payload instanceof Uint8Array) return payload;
  const isMessage = typeof payload === 'object' && typeof payload?.toString === 'function' && !Array.isArray(payload);
  const text = isMessage ? String(payload) : undefined;
  if (text !== undefined && !text.startsWith('[object ')) return text;
  throw new Hl7Error('BAD_PAYLOAD', 'The payload must be an HL7 v3 message, XML text or a Buffer');
}

/** Whether the fault lies with the node, and not with the message. */
export function isOwnFault({ code }: Fault): boolean {
  return !code.startsWith('XML_') && code !== 'BAD_PAYLOAD' && code !== 'SCHEMATRON_TIMEOUT';
}

export function recordResult(msg: FlowMessage, { valid, findings, svrl }: SchematronResult): void {
  msg.hl7 = { ...msg.hl7, findings, ...(svrl && { svrl }) };
  if (!valid) {
    // The findings' own texts may quote the message, and this one reaches logs.
    const count = findings.length === 1 ? '1 finding' : `${findings.length} findings`;
    const languages = new Set(findings.map(({ kind }) => (kind === 'xsd-error' ? 'XSD' : 'Schematron')));
    msg.hl7.error = {
      code: INVALID,
      text: `The message fails ${[...languages].join(' and ')} validation, with ${count}`,
    };
  } else if (msg.hl7.error?.code === INVALID) {
    // A message that was repaired and passes now must not be answered with a NAK.
    delete msg.hl7.error;
  }
}

export function recordFault(msg: FlowMessage, error: Fault): void {
  msg.hl7 = { ...msg.hl7, findings: [], error };
}

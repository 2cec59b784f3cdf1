import type { Fault, Finding } from '../errors';
import type { V3AcknowledgementDetail } from './wrapper';

/** A document can break a rule thousands of times; its NAK has to stay small. */
const MAX_FINDINGS = 100;
const TYPE_CODES = { error: 'E', warning: 'W', info: 'I' };

/** HL7's AcknowledgementDetailCode for each wrapper value that a link can insist on. */
export const MISMATCH_CODES = {
  V3_WRONG_INTERACTION: 'NS200',
  V3_WRONG_PROCESSING_CODE: 'NS202',
  V3_WRONG_PROCESSING_MODE: 'NS250',
  V3_WRONG_VERSION: 'NS203',
};

function detailCodeOf(code: string): string {
  if (Object.hasOwn(MISMATCH_CODES, code)) return MISMATCH_CODES[code as keyof typeof MISMATCH_CODES];
  if (/^(?:XML|V3)_|INVALID/.test(code)) return 'SYN';
  if (/^STORE/.test(code)) return 'NOSTORE';
  return /^(?:INTERNAL|FLOW)_/.test(code) ? 'INTERR' : '';
}

function note(text: string): V3AcknowledgementDetail {
  return { typeCode: 'I', code: '', text, location: '' };
}

/** Flows write errors and findings too, so their parts may be missing or of any type. */
export function asText(value: unknown): string {
  return typeof value === 'string' || typeof value === 'number' ? String(value) : '';
}

function findingDetail(finding: Partial<Finding> | undefined): V3AcknowledgementDetail {
  return {
    typeCode: Object.entries(TYPE_CODES).find(([severity]) => severity === finding?.severity)?.[1] ?? 'E',
    code: asText(finding?.code),
    text: asText(finding?.text ?? finding),
    location: asText(finding?.location),
  };
}

export function detailsOf(error: Fault | undefined, findings: Finding[] | undefined): V3AcknowledgementDetail[] {
  const all = Array.isArray(findings) ? findings.map(findingDetail) : [];
  // Errors go first, so that a cut never drops one in favour of a warning.
  const details = all.sort((a, b) => Number(b.typeCode === 'E') - Number(a.typeCode === 'E')).slice(0, MAX_FINDINGS);
  if (all.length > details.length) details.push(note(`${all.length - details.length} more findings are not listed`));
  const text = asText(error?.text ?? error);
  if (error && !details.some((detail) => detail.typeCode === 'E' && detail.text === text)) {
    details.unshift({ typeCode: 'E', code: detailCodeOf(asText(error.code)), text, location: '' });
  }
  return details;
}

/** Only accept acknowledgements have an element for the expected number; the others carry it as a note. */
export function sequenceNote(sequence: number): V3AcknowledgementDetail {
  return note(`Expected sequence number: ${sequence}`);
}

export function notedSequence(details: V3AcknowledgementDetail[]): number | undefined {
  const written = details.map(({ text }) => /^Expected sequence number: (-?\d{1,15})$/.exec(text)?.[1]).find(Boolean);
  return written === undefined ? undefined : Number(written);
}

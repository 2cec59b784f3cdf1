import type { Fault } from '../errors';
import { split } from './delimiters';
import type { Msh } from './header';
import type { V2Settings } from './settings';

const REQUIRED = { 10: 'control ID', 11: 'processing ID', 12: 'version' };

/** A setting with one component matches on that component alone, so that LAB matches LAB^1.2.3^ISO. */
function matches(msh: Msh, field: number, setting: string): boolean {
  return split(setting, '^').every((component, at) => msh.text(field, at + 1) === component.trim());
}

/** The first way in which a header differs from the link's settings. A reply comes from the receiving party. */
export function checkHeader(msh: Msh, settings: V2Settings, isReply: boolean): Fault | undefined {
  const isControl = msh.text(13) === '0' || msh.text(13) === '-1';
  const missing = Object.entries(REQUIRED).find(([field]) => !msh.text(Number(field)));
  if (missing) return { code: 'MISSING_FIELD', text: `MSH-${missing[0]}, the ${missing[1]}, is empty` };

  const mismatch = (code: string, field: number, setting: string): Fault | undefined =>
    setting && !matches(msh, field, setting)
      ? { code, text: `MSH-${field} must be ${setting} on this link` }
      : undefined;
  const { sendingApplication, sendingFacility, receivingApplication, receivingFacility } = settings;
  const receiver = [receivingApplication, receivingFacility];
  const parties = isReply ? receiver : [sendingApplication, sendingFacility, ...receiver];
  const lacksType = !msh.text(9, 1) && !isControl;
  return (
    mismatch('WRONG_PROCESSING_ID', 11, settings.processingId) ??
    mismatch('WRONG_VERSION', 12, settings.version) ??
    (lacksType ? { code: 'MISSING_TYPE', text: 'MSH-9, the message type, is empty' } : undefined) ??
    parties.map((party, at) => mismatch('WRONG_PARTY', 3 + at, party)).find(Boolean)
  );
}

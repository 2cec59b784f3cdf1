import type { Identifier } from '@medplum/fhirtypes';
import type { Identity } from './entries';
import type { Segment } from './field';

/** What senders write when they have no number, and many patients therefore share. */
const PLACEHOLDER = /^(?:[0\s.?*-]+|[9-]{7,}|x+|unk(?:nown)?|n\/?a|none|null)$/i;
/** The types of a record's number, the best first. */
const PREFERRED_TYPES = ['MR', undefined, 'PI', 'PT'];
/** Insurance and account numbers, which a family may share. */
const SHARED_TYPES = ['AN', 'SN', 'MB', 'GN'];

export const isUsable = (number: string | undefined): number is string => Boolean(number && !PLACEHOLDER.test(number));

const typeOf = (identifier: Identifier) => identifier.type?.coding?.[0]?.code;

export interface PatientIdentity {
  identity: Identity;
  match?: Identifier;
}

/** `fields` are the identifiers of the patient's list, and then of the older fields, which count only without those. */
export function findPatientIdentity(sender: string, fields: Identifier[][]): PatientIdentity | undefined {
  for (const [at, identifiers] of fields.entries()) {
    const usable = identifiers.filter(
      (one) => isUsable(one.value) && (one.system ?? sender) && !SHARED_TYPES.includes(typeOf(one) ?? ''),
    );
    const match = PREFERRED_TYPES.flatMap((type) => usable.filter((one) => typeOf(one) === type))[0] ?? usable[0];
    if (match?.system) return { identity: [match.system, match.value], match };
    if (match) return { identity: [sender, String(at), typeOf(match) ?? 'MR', match.value] };
  }
  return undefined;
}

/**
 * Authorities often give record, account and other numbers one system. Only those of the kind by which patients are
 * found keep it, or one patient's account number could be found as another's record number.
 */
export function distinguished(fields: Identifier[][], match: Identifier | undefined): Identifier[] {
  return fields.flatMap((identifiers) =>
    identifiers.map((one) => {
      const isSameKind = match && identifiers.includes(match) && typeOf(one) === typeOf(match);
      return one.system === match?.system && !isSameKind ? { ...one, system: undefined } : one;
    }),
  );
}

/** A patient with no usable identifier is only this message's: a second record does less harm than a wrong one. */
export function identifyPatient(pid: Segment, fields: Identifier[][]): PatientIdentity {
  const { conversion } = pid;
  const found = findPatientIdentity(conversion.sender, fields);
  if (found) return found;
  const text = 'has no usable identifier, so only a repeat of this message finds the same patient';
  conversion.report('warning', 'NO_IDENTIFIER', `${pid.path}-3`, text);
  return { identity: [conversion.messageKey, pid.path] };
}

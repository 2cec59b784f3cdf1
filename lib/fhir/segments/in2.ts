// The patient's numbers in IN2, DB1 and GT1. The guide maps none of these segments, but a patient is looked up by them.
import type { Identifier } from '@medplum/fhirtypes';
import { cx } from '../datatypes/cx';
import { list } from '../elements';
import type { Segment } from '../field';

/** The fields that hold a number, each with the type that it gives it. */
const NUMBERS: Record<string, [field: number, type?: string][]> = {
  IN2: [
    [6, 'MC'],
    [8, 'MA'],
    [10, 'MI'],
    [61, 'MB'],
  ],
  DB1: [[3]],
  GT1: [
    [2, 'GN'],
    [12, 'SS'],
    [19, 'EI'],
  ],
};

function isAboutThePatient(segment: Segment): boolean {
  if (segment.name === 'DB1') return segment.peek(2) === 'PT';
  return segment.name === 'IN2' || segment.peek(11) === 'SEL';
}

/** They get no system, so that a search for another patient's record number never finds one of them. */
export function furtherIdentifiers(segment: Segment): Identifier[] {
  if (!isAboutThePatient(segment)) return [];
  const found = NUMBERS[segment.name]?.flatMap(([field, type]) => segment.each(field, (value) => cx(value, { type })));
  return list(found).map((identifier) => ({ ...identifier, system: undefined }));
}

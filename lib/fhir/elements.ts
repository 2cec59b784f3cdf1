// Building blocks of FHIR's JSON. A mapping may leave anything empty, as `withoutEmpty` removes it at the end.
import type { CodeableConcept, Extension } from '@medplum/fhirtypes';

export interface Extensions {
  extension: Extension[];
}

/** FHIR's JSON keeps the extensions of a primitive element beside it, as `_status` beside `status`. */
export type Extended<T> = T & { [Name in keyof T & string as `_${Name}`]?: Extensions | Extensions[] };

export const UCUM = 'http://unitsofmeasure.org';
export const SNOMED = 'http://snomed.info/sct';
export const LOINC = 'http://loinc.org';
/** Begins the URIs that this package makes, where FHIR needs one and the message has none. */
export const OWN_URN = 'urn:hl7-adapter:';

export const terminology = (name: string) => `http://terminology.hl7.org/CodeSystem/${name}`;
export const v2Table = (table: number) => terminology(`v2-${String(table).padStart(4, '0')}`);

export function ownUri(...names: string[]): string {
  return OWN_URN + names.map((name) => encodeURIComponent(Buffer.from(name).toString())).join(':');
}

/** One of HL7's extensions, by its name. */
export function extension(name: string, value: Omit<Extension, 'url'>): Extension {
  return { url: `http://hl7.org/fhir/StructureDefinition/${name}`, ...value };
}

/** An element that FHIR gained in R5, by its path there. */
export function r5Extension(path: string, value: Omit<Extension, 'url'>): Extension {
  return { url: `http://hl7.org/fhir/5.0/StructureDefinition/extension-${path}`, ...value };
}

/** Stands for a required element that the message lacks. */
export const ABSENT: Extensions = { extension: [extension('data-absent-reason', { valueCode: 'unknown' })] };

export function fixedConcept(system: string, code: string, display?: string): CodeableConcept {
  return { coding: [{ system, code, display }] };
}

/** The items that are there, with arrays flattened. */
export function list<T>(...items: (T | T[] | undefined)[]): T[] {
  const found: T[] = [];
  for (const item of items) {
    if (Array.isArray(item)) for (const inner of item) found.push(inner);
    else if (item !== undefined) found.push(item);
  }
  return found;
}

/** A deep copy without what FHIR forbids: empty texts, lists and objects, and extensions that have only their URL. */
export function withoutEmpty<T>(value: T, isExtension = false): T | undefined {
  if (typeof value !== 'object') return value === '' ? undefined : value;
  if (Array.isArray(value)) {
    let items: unknown[] | undefined;
    for (const item of value) {
      const kept = withoutEmpty(item, isExtension);
      if (kept !== undefined) (items ??= []).push(kept);
    }
    return items as T | undefined;
  }
  const copy: Partial<T> = {};
  let count = 0;
  for (const name in value) {
    const kept = value[name] === undefined ? undefined : withoutEmpty(value[name], name === 'extension');
    if (kept === undefined) continue;
    copy[name] = kept;
    count++;
  }
  return count > (isExtension ? 1 : 0) ? (copy as T) : undefined;
}

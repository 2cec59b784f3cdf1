// CWE, and what reads as it does: CE, CNE, CF, IS and ID.
import type { CodeableConcept, Coding, Organization, Reference } from '@medplum/fhirtypes';
import { tableValues } from '../../v2/definitions';
import { type Extensions, LOINC, SNOMED, UCUM, extension, list, ownUri, v2Table } from '../elements';
import type { Value } from '../field';
import { isUri } from '../settings';
import type { FhirCode } from '../types';
import { type CodeMap, type Vocabulary, YES_NO } from '../vocabulary';

/** By their names in HL7's table 0396. */
const SYSTEMS = new Map([
  ['LN', LOINC],
  ['LOINC', LOINC],
  ['SCT', SNOMED],
  ['UCUM', UCUM],
  ['CVX', 'http://hl7.org/fhir/sid/cvx'],
  ['MVX', 'http://hl7.org/fhir/sid/mvx'],
  ['NDC', 'http://hl7.org/fhir/sid/ndc'],
  ['I10', 'http://hl7.org/fhir/sid/icd-10'],
  ['I10C', 'http://hl7.org/fhir/sid/icd-10-cm'],
  ['I10P', 'http://www.cms.gov/Medicare/Coding/ICD10'],
  ['I9C', 'http://hl7.org/fhir/sid/icd-9-cm'],
  ['I9CDX', 'http://hl7.org/fhir/sid/icd-9-cm'],
  ['C4', 'http://www.ama-assn.org/go/cpt'],
  ['RXNORM', 'http://www.nlm.nih.gov/research/umls/rxnorm'],
  ['NCIT', 'http://ncicb.nci.nih.gov/xml/owl/EVS/Thesaurus.owl'],
  ['DCM', 'http://dicom.nema.org/resources/ontology/DCM'],
  ['MDC', 'urn:iso:std:iso:11073:10101'],
  ['WC', 'http://www.whocc.no/atc'],
  ['CDCREC', 'urn:oid:2.16.840.1.113883.6.238'],
  ['ISO3166_1', 'urn:iso:std:iso:3166'],
]);

/** Where each of a CWE's three codes has its text, system and version. */
const TRIPLETS = [
  [1, 2, 3, 7],
  [4, 5, 6, 8],
  [10, 11, 12, 13],
] as const;

export const OID = /^[0-2](?:\.(?:0|[1-9]\d*))+$/;

/** The URI of a coding system. One that we do not know keeps its name, within a URN. */
export function codeSystem(value: Value, name: string | undefined): string | undefined {
  const { codeSystems } = value.conversion.site;
  if (!name) return codeSystems.size > 0 ? codeSystems.get(value.field) : undefined;
  const known = codeSystems.get(name) ?? SYSTEMS.get(name.toUpperCase());
  if (known) return known;
  if (/^HL7\d{4}$/.test(name)) return v2Table(Number(name.slice(3)));
  if (OID.test(name)) return `urn:oid:${name}`;
  return isUri(name) ? name : ownUri('code-system', name);
}

export function siteMapping(value: Value, code: string, systemName?: string): FhirCode | undefined {
  const { mapCode } = value.conversion.site;
  return mapCode && ((systemName ? mapCode(systemName, code) : undefined) ?? mapCode(value.field, code));
}

/** A code that names another system is not the table's, however much it looks like it. */
function mayBeFrom(table: number, systemName: string | undefined): boolean {
  return !systemName || Number(/^HL7(\d{4})$/.exec(systemName)?.[1]) === table;
}

const isInTable = (table: number, code: string) => Object.hasOwn(tableValues(table), code);

/** A translation comes first, and the code as it came stays behind it. */
export function concept(value: Value, vocabulary?: Vocabulary): CodeableConcept | undefined {
  if (value.isEmpty) return undefined;
  const coding: Coding[] = [];
  let text = value.at(9).text;
  for (const [codeAt, textAt, systemAt, versionAt] of TRIPLETS) {
    const code = value.at(codeAt).text?.replace(/\s+/g, ' ');
    if (!code) {
      text ??= value.at(textAt).text;
      continue;
    }
    const systemName = value.at(systemAt).text;
    const own: Coding = {
      system: codeSystem(value, systemName),
      version: value.at(versionAt).text,
      code,
      display: value.at(textAt).text,
    };
    const mapped = siteMapping(value, code, systemName);
    if (mapped) coding.push(mapped);
    else if (vocabulary && mayBeFrom(vocabulary.table, systemName) && (systemName || !own.system)) {
      const translated = vocabulary.translations?.get(code);
      if (translated?.code === code) own.system = translated.system;
      else if (translated || isInTable(vocabulary.table, code)) own.system = v2Table(vocabulary.table);
      if (translated && translated.code !== code) coding.push(translated);
    }
    coding.push(own);
  }
  return coding.length > 0 || text ? { coding, text } : undefined;
}

export function coding(value: Value, vocabulary?: Vocabulary): Coding | undefined {
  const found = concept(value, vocabulary);
  return found && (found.coding?.[0] ?? { display: found.text });
}

/** The text of a coded value, or else its code. */
export function codedText(value: Value): string | undefined {
  return value.at(9).text ?? value.at(2).text ?? value.at(1).text;
}

/** The FHIR code, from the site's map or else the guide's. */
export function translate<T extends string>(value: Value, map: CodeMap<T>): T | undefined {
  const first = value.at(1).isEmpty ? 4 : 1;
  const [code, systemName] = [value.at(first).peek(), value.at(first + 2).peek()];
  if (!code) return undefined;
  const mapped = siteMapping(value, code, systemName)?.code;
  let found = map.allowed.find((allowed) => allowed === mapped);
  if (!found && mayBeFrom(map.table, systemName)) {
    // Senders write table 0278's words in any case, and no table has two codes that differ only in that.
    found =
      map.translations.get(code) ?? map.translations.get(code.charAt(0).toUpperCase() + code.slice(1).toLowerCase());
  }
  if (found) value.markUsed();
  return found;
}

/** Keeps the code as it came, beside an element that takes only FHIR's codes. */
export function alternateCodes(value: Value, table: number): Extensions {
  return { extension: [extension('alternate-codes', { valueCodeableConcept: concept(value, { table }) })] };
}

/** The FHIR code. If there is none, the second item keeps the message's own, for the element's extensions. */
export function codeOf<T extends string>(value: Value, map: CodeMap<T>): [code?: T, kept?: Extensions] {
  if (value.isEmpty) return [];
  const code = translate(value, map);
  if (code) return [code];
  const severity = isInTable(map.table, value.at(1).peek() ?? '') ? 'info' : 'warning';
  value.report(severity, 'UNKNOWN_CODE', 'has a code with no FHIR equivalent, which is kept in an extension');
  return [undefined, alternateCodes(value, map.table)];
}

export function yesOrNo(value: Value): boolean | undefined {
  const code = translate(value, YES_NO);
  return code && code === 'true';
}

/** For an organization or a device that is given as a code. */
export function codedIdentifiers(value: Value): { system?: string; value?: string }[] {
  const code = value.at(1).text;
  const system = code && codeSystem(value, value.at(3).text);
  // Every sender has a local system of the same name, so its codes identify nothing on a server.
  return code ? list({ system: system?.startsWith(ownUri('code-system')) ? undefined : system, value: code }) : [];
}

export function codedOrganization(value: Value): Reference<Organization> | undefined {
  const [identifier, name] = [codedIdentifiers(value), value.at(9).text ?? value.at(2).text];
  if (!name && identifier.length === 0) return undefined;
  return value.conversion.addShared({ resourceType: 'Organization', identifier, name });
}

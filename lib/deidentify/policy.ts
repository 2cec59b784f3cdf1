// What is known to be safe, by data type and by the standard's name for a field. Everything else goes.
import { tableValues } from '../v2/definitions';

/** `own` leaves the component to its data type. `site` is an organisation, system or place. */
export type Role = 'identifier' | 'family' | 'given' | 'address' | 'site' | 'own';

const NAME: Record<number, Role> = { 1: 'family', 2: 'given', 7: 'own' };
const PERSON: Record<number, Role> = { 1: 'identifier', 2: 'family', 3: 'given', 9: 'site', 10: 'own', 13: 'own' };
const NUMBER: Record<number, Role> = { 1: 'identifier', 4: 'site', 5: 'own', 6: 'site' };
const ADDRESS: Record<number, Role> = { 1: 'address', 3: 'address', 7: 'own' };
const PLACE: Record<number, Role> = { 1: 'site', 2: 'site', 3: 'site', 4: 'site' };

/** Types that say who or where. A component that is not listed is removed. */
export const PERSONAL_TYPES: Record<string, Record<number, Role> | undefined> = {
  ...{ XPN: NAME, PN: NAME, XCN: PERSON, PPN: PERSON, CN: PERSON, CNN: PERSON, CX: NUMBER, CK: NUMBER },
  ...{ XAD: ADDRESS, AD: ADDRESS, XTN: { 2: 'own', 3: 'own' }, TN: {} },
  ...{ EI: { 1: 'identifier', 2: 'site' }, DLN: { 1: 'identifier' }, PLN: { 1: 'identifier' } },
  ...{ AUI: { 1: 'identifier' }, NDL: { 1: 'own', 2: 'own', 3: 'own' } },
};

/** Their words, such as "hospital" or "lab", are too common to look for elsewhere in the message. */
export const SITE_TYPES: Record<string, Record<number, Role> | undefined> = {
  ...{ XON: { 1: 'site', 3: 'identifier', 10: 'identifier' }, PL: PLACE, LA1: PLACE, LA2: PLACE },
  ...{ DLD: { 1: 'site', 2: 'own' }, ED: {}, RP: {} },
};

export const CODED_TYPES = new Set(['CE', 'CWE', 'CNE', 'CF']);
export const DATE_TYPES = new Set(['DT', 'DTM', 'TS']);
export const TEXT_TYPES = new Set(['ST', 'TX', 'FT']);
/** They hold nothing but text. */
export const TEXT_SEGMENTS = new Set(['NTE', 'ADD']);

/** Fields whose type is a code, a number or text, and which still name somebody or somewhere. */
export const IDENTIFYING_FIELD =
  /\b(county|parish|census|tribal|place|location(?! of)|facility|employer(?! contact reason)|person|primary key(?! value type)|resource id|producer|(plan|company|vendor|subject|schedule|deliver to|control|query|patient) id|(visit|account|policy|group|ssn|security|license|id|card|phone|accession) number|(maiden|alias|insured|patient) name|query tag)\b/i;

/** Fields that take their codes and texts from a catalogue of tests, drugs or diagnoses, also where it is local. */
export const CATALOGUE_FIELD =
  /observation identifier|universal service|\bunits?$|(diagnosis|procedure|give|dispense|administered|component|allergen|allergy) code|specimen (type|source name)|route$|dosage form|query name/i;

/** Fields in which a text with no code is the name of a test or a unit, and not somebody's remark. */
export const NAMED_FIELD = /observation identifier|universal service|\bunits?$/i;

/** An observation that asks who or where, whatever the type of its value. */
export const IDENTIFYING_OBSERVATION =
  /\b(name|address|street|city|county|zip|postal|postcode|(tele)?phone|fax|e-?mail|ssn|mrn|id|identifier|(serial|record|account|card|case|security) (number|no))\b/i;

export const NUMBER_FORM = /^[+-]?(\d+(\.\d*)?|\.\d+)$/;
/** Text that is a result, such as `<0.5`, `1:40` or `Not detected`. */
export const RESULT_FORM =
  /^([<>]?=? ?-?\d{1,4}(\.\d+)?(:\d{1,4}|\+)?|[<>=]{1,2}|[-+/.:]|pos(itive)?|neg(ative)?|(not )?detected|(non-?)?reactive|(ab)?normal|present|absent|trace|yes|no)$/i;
export const RANGE_FORM = /^-?\d{1,6}(\.\d+)? ?(-|to) ?-?\d{1,6}(\.\d+)?$/;
export const CODE_FORM = /^[\w.+\-/%*#[\]{}()<>=µμ°\\]{1,40}$/;

const CODING_SYSTEMS = 396;
const LOCAL_SYSTEM = /^(L|LOCAL|99\w+)$/i;
const LATER_SYSTEM =
  /^(HL7\d{4}|SCT|SNOMED(-?CT)?|LOINC|UCUM|ISO\+?|ICD-?\d+\w*|I10\w*|RXNORM|CPT4?|NIP\d+|NCIT|CDCREC)$/i;
const GEOGRAPHIC_SYSTEM = /^(USPS|FIPS|ISO3166|NPI|UPIN|HL70289|HL70288)/i;

export function isListed(code: string, table: number | undefined): boolean {
  return table !== undefined && Object.hasOwn(tableValues(table), code);
}

/** A published system's codes and texts say nothing of one person. */
export function kindOfSystem(name: string): 'published' | 'local' | 'identifying' | undefined {
  if (GEOGRAPHIC_SYSTEM.test(name)) return 'identifying';
  if (LOCAL_SYSTEM.test(name)) return 'local';
  return LATER_SYSTEM.test(name) || isListed(name, CODING_SYSTEMS) ? 'published' : undefined;
}

// One field's value, made safe by its data type.
import type { Content } from '../v2/content';
import type { PartDefinition } from '../v2/definitions';
import { split } from '../v2/delimiters';
import { UNTYPED, componentsOf } from './definitions';
import { KnownWords } from './known-words';
import * as policy from './policy';
import { type Pseudonyms, shiftDate } from './pseudonyms';

const NULL = '""';
const REQUIRED = 2;
const REMOVED = 'REMOVED';
const LONGEST_SITE_CODE = 4;
/** A number this long may be a date, a phone number or an identifier. */
const LONG_NUMBER = /\d{8}/;

/** Where a value stands. */
export interface Place extends PartDefinition {
  /** Such as `PID-3.4`, with no occurrence or repetition. */
  path: string;
  /** The delimiters that may still split it. */
  levels: string[];
}

/** Definitions come in many shapes, which would make a spread slow. */
export function placeOf({ desc, datatype, opt, rep, len, table } = UNTYPED, path = '', levels: string[] = []): Place {
  return { desc, datatype, opt, rep, len, table, path, levels };
}

export class ValueCleaner {
  readonly known = new KnownWords();
  daysBack = 0;

  constructor(
    private readonly content: Content,
    private readonly version: string,
    private readonly pseudonyms: Pseudonyms,
    private readonly kept: Set<string>,
  ) {}

  /** Notes the identifying words in a value, before any value is cleaned. */
  learn(raw: string, place: Place): void {
    const type = typeOf(place);
    const roles = policy.PERSONAL_TYPES[type];
    if (policy.DATE_TYPES.has(type)) {
      if (/birth/i.test(place.desc)) this.known.add(raw.slice(0, 8));
    } else if (roles) {
      for (const [part, inner, number] of this.partsOf(raw, place)) {
        const isAboutValue = roles[number] === 'site' || inner.table || /^(HD|ID|DR|CWE|CE)$/.test(inner.datatype);
        if (number === 1 || !isAboutValue) this.known.add(this.content.unescape(part));
      }
    } else if (policy.IDENTIFYING_FIELD.test(place.desc) && type !== 'HD' && !policy.SITE_TYPES[type]) {
      this.known.add(this.content.unescape(this.first(raw)));
    } else if (!policy.CODED_TYPES.has(type) && componentsOf(this.version, type).length > 0) {
      if (place.levels.length > 0) for (const [part, inner] of this.partsOf(raw, place)) this.learn(part, inner);
    }
  }

  /** A required value is never left empty. */
  clean(raw: string, place: Place): string {
    if (raw === NULL || this.kept.has(place.path)) return raw;
    if (!this.firstUsed(raw)) return '';
    return this.byType(raw.trim(), place) || (place.opt === REQUIRED ? this.standIn(raw, place) : '');
  }

  private byType(raw: string, place: Place): string {
    const type = typeOf(place);
    const roles = policy.PERSONAL_TYPES[type] ?? policy.SITE_TYPES[type];
    if (roles) {
      const names = this.partsOf(raw, place).filter(([, , number]) => /^(family|given)$/.test(roles[number] ?? ''));
      const name = names.map(([part]) => this.first(part)).join(' ');
      return this.map(raw, place, (part, inner, number) => this.byRole(roles[number], part, inner, name));
    }
    if (type === 'HD') return this.byRole('site', raw, place);
    if (policy.DATE_TYPES.has(type)) return shiftDate(this.first(raw), this.daysBack);
    if (policy.CODED_TYPES.has(type)) return this.coded(raw, place);
    if (place.levels.length > 0 && componentsOf(this.version, type).length > 0) {
      return this.map(raw, place, (part, inner) => this.clean(part, inner));
    }
    return this.primitive(this.first(raw), place);
  }

  private byRole(role: policy.Role | undefined, raw: string, place: Place, wholeName = ''): string {
    if (role === 'own' || (!role && place.opt === REQUIRED)) return this.clean(raw, place);
    const value = this.firstUsed(raw);
    if (!role || !value) return '';
    if (role === 'identifier') return this.pseudonyms.identifier(value);
    if (role === 'site') return this.pseudonyms.word(role, value).toUpperCase();
    if (role === 'address') return this.pseudonyms.word(role, value);
    // Made from the whole name, or the commonest pseudonym would be known to stand for the commonest name.
    return this.pseudonyms.word(role, wholeName);
  }

  private primitive(value: string, place: Place): string {
    const { datatype, desc, table, path } = place;
    if (policy.isListed(value, table) && !/county|census/i.test(desc)) return value;
    if (value && policy.IDENTIFYING_FIELD.test(desc)) return this.standIn(value, { ...place, datatype: 'ID' });
    if (!value || this.known.occurIn(value) || LONG_NUMBER.test(value.split('.')[0] ?? '')) {
      return path === 'OBX-5' && policy.TEXT_TYPES.has(datatype) ? REMOVED : '';
    }
    if (datatype === 'NM') return policy.NUMBER_FORM.test(value) ? value : '';
    if (datatype === 'SI') return /^\d{1,5}$/.test(value) ? value : '';
    if (datatype === 'TM') return /^\d{2,6}(\.\d+)?([+-]\d{4})?$/.test(value) ? value : '';
    if (datatype === 'ID' || datatype === 'IS') return isShortCode(value) ? value : '';
    if (!policy.TEXT_TYPES.has(datatype)) return '';
    if (path === 'OBX-4') return /^\w{1,3}(\.\w{1,3})*$/.test(value) ? value : this.pseudonyms.identifier(value);
    if (/^OBX-[57]\b/.test(path) && policy.RESULT_FORM.test(value)) return value;
    if (path === 'OBX-7' && policy.RANGE_FORM.test(value)) return value;
    if (/^(segment id|priority)$/i.test(desc.trim()) && isShortCode(value)) return value;
    return path === 'OBX-5' ? REMOVED : '';
  }

  /** Keeps the code, text and system, and their alternates, as far as each is safe. */
  private coded(raw: string, place: Place): string {
    const parts = this.partsOf(raw, place).map(([part]) => part.trim());
    if (policy.IDENTIFYING_FIELD.test(place.desc)) return this.standIn(raw, place);
    const isFromCatalogue = policy.CATALOGUE_FIELD.test(place.desc.trim());
    const isSafe = (part: string) => !/[\r\n]/.test(part) && !this.known.occurIn(this.content.unescape(part));
    const triple = (at: number): string[] => {
      const [code = '', text = '', system = ''] = parts.slice(at, at + 3);
      const kind = policy.kindOfSystem(system);
      const isOpen = kind === 'published' || isFromCatalogue;
      const isCode = isOpen ? policy.CODE_FORM.test(code) : isShortCode(code);
      const keepsCode = policy.isListed(code, place.table) || (isCode && isSafe(code));
      if (kind === 'identifying' || !(keepsCode || (!code && policy.NAMED_FIELD.test(place.desc.trim()))))
        return ['', '', ''];
      const keepsSystem = kind === 'published' || ((kind || isOpen) && policy.CODE_FORM.test(system) && isSafe(system));
      return [code, isOpen && isSafe(text) ? text : '', keepsSystem ? system : ''];
    };
    const safe = [...triple(0), ...triple(3)];
    return this.map(raw, place, (_part, _inner, number) => safe[number - 1] ?? '');
  }

  private standIn(raw: string, { datatype, len }: Place): string {
    if (policy.DATE_TYPES.has(datatype)) return '19000101';
    if (/^(NM|SI|TM|CQ|MO|CP|TQ)$/.test(datatype)) return '00';
    return (/^(TX|FT)$/.test(datatype) ? REMOVED : this.pseudonyms.identifier(this.firstUsed(raw))).slice(
      0,
      len || undefined,
    );
  }

  private partsOf(raw: string, { datatype, path, levels: [delimiter = '', ...levels] }: Place) {
    const definitions = componentsOf(this.version, datatype);
    return split(raw, delimiter).map((part, at): [string, Place, number] => {
      return [part, placeOf(definitions[at], `${path}.${at + 1}`, levels), at + 1];
    });
  }

  private map(raw: string, place: Place, clean: (part: string, inner: Place, number: number) => string): string {
    const parts = this.partsOf(raw, place).map(([part, inner, number]) =>
      part === NULL || this.kept.has(inner.path) ? part : clean(part, inner, number),
    );
    return joinUsed(parts, place.levels[0] ?? '');
  }

  private leaves(raw: string): string[] {
    const { component, subcomponent } = this.content.delimiters;
    return split(raw, component).flatMap((part) => split(part, subcomponent));
  }

  private firstUsed(raw: string): string {
    return (
      (raw &&
        this.leaves(raw)
          .find((leaf) => leaf.trim())
          ?.trim()) ??
      ''
    );
  }

  private first(raw: string): string {
    return this.leaves(raw)[0]?.trim() ?? '';
  }
}

/** Versions before 2.5 call a composite type `CM_NDL`, and later ones `NDL`. */
function typeOf({ datatype }: Place): string {
  return datatype.replace(/^CM_/, '');
}

/** Too short for a name or number that identifies. */
function isShortCode(value: string): boolean {
  return value.length <= LONGEST_SITE_CODE && policy.CODE_FORM.test(value);
}

/** Without the empty parts at the end. */
export function joinUsed(parts: string[], delimiter: string): string {
  return parts.slice(0, parts.findLastIndex(Boolean) + 1).join(delimiter);
}

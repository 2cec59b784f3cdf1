import { isDate } from 'node:util/types';
import { Hl7Error } from '../errors';
import type { Content } from './content';
import { type DatePrecision, formatDate, offsetOf, parseDate } from './dates';
import { type Delimiters, split } from './delimiters';
import { escapeText, hasMarkup } from './escapes';
import { isHeaderName, readField } from './fields';
import type { Line } from './lines';
import { EVERY, type Path, badPath, formatPath, hasWildcard, parsePath } from './path';

/** `null` is the explicit null, `""`. */
export type V2Value = string | number | boolean | Date | null;

const NULL = '""';
const MSH_7 = parsePath('MSH-7.1');

function rawOf(value: unknown, path: string, delimiters: Delimiters): string {
  if (value === null) return NULL;
  if (isDate(value)) return escapeText(formatDate(value), delimiters);
  if (typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value)) {
    return escapeText(String(value), delimiters);
  }
  throw new Hl7Error('BAD_VALUE', `The value for ${path} must be text, a number, a date or null`);
}

function holdsDelimiters({ segment, field }: Path): boolean {
  return field <= 2 && field > 0 && isHeaderName(segment);
}

/** Reading and writing by path, which a message and a segment have in common. */
export abstract class Accessors {
  /** @internal */
  constructor(/** @internal */ readonly content: Content) {}

  /** @internal The path, with its segment name filled in. */
  protected abstract resolve(path: string): Path;
  /** @internal The stored text of the path's segment, or ''. */
  protected abstract textAt(path: Path): string;
  /** @internal The path's segment, which is made if it is missing. */
  protected abstract lineAt(path: Path): Line;
  /** @internal How many segments of a name there are. */
  protected abstract countSegments(name: string): number;

  /** The unescaped text at a path, or '' if there is none. */
  get(path: string): string {
    return this.textOf(this.resolveOne(path));
  }

  /** The text at a path as it is written, with its escape sequences. */
  getRaw(path: string): string {
    return this.rawAt(this.resolveOne(path));
  }

  /** The text at a path in each repetition of its field, or with `[*]` at each place that the path matches. */
  getAll(path: string): string[] {
    const place = this.resolveField(path);
    if (place.occurrence === EVERY) return this.expand(place).map((each) => this.textOf(each));
    if (holdsDelimiters(place)) return [this.rawAt(place)];
    const { content } = this;
    const within = { ...place, field: 1, repetition: 0 };
    return this.repetitionsAt(place).map((repetition) =>
      content.unescape(readField(content.delimiters.field + repetition, '', within, content.delimiters)),
    );
  }

  /** The places that a path with `[*]` matches, such as `OBX[1]-5` and `OBX[2]-5`. Any other path matches itself. */
  paths(path: string): string[] {
    return this.expand(this.resolve(path)).map(formatPath);
  }

  /** The date at a path, or undefined if it is empty or null. A time with no offset takes MSH-7's, or is local. */
  getDate(path: string): Date | undefined {
    const { component, subcomponent } = this.content.delimiters;
    const text = split(split(this.get(path), component)[0] ?? '', subcomponent)[0]?.trim();
    if (!text || text === NULL) return undefined;
    const date = parseDate(text, offsetOf(readField(this.content.header(), 'MSH', MSH_7, this.content.delimiters)));
    if (!date) throw new Hl7Error('BAD_DATE', `${path} does not hold a date in the form YYYYMMDDHHMMSS`);
    return date;
  }

  /** Whether the path holds the explicit null, `""`, which tells the receiver to delete its value. */
  isNull(path: string): boolean {
    return this.getRaw(path) === NULL;
  }

  /** How many repetitions a field has. */
  count(path: string): number {
    const place = this.resolveField(path);
    return this.expand({ ...place, repetition: EVERY }).length;
  }

  /** Escapes a value and puts it at a path, making what is missing. An array sets a field's repetitions. */
  set(path: string, value: V2Value | V2Value[]): this {
    const place = this.resolveField(path);
    const { delimiters } = this.content;
    if (typeof value === 'string' && this.readsWithMarkup(place, value)) return this;
    if (!Array.isArray(value)) return this.write(place, rawOf(value, path, delimiters));
    if (place.repetition || place.component || (value.length > 1 && !delimiters.repetition)) {
      throw badPath(path, 'a whole field that can repeat, which an array needs');
    }
    return this.write(place, value.map((item) => rawOf(item, path, delimiters)).join(delimiters.repetition));
  }

  /** Puts text at a path without escaping it, so that its delimiters make components and repetitions. */
  setRaw(path: string, raw: string): this {
    const place = this.resolveField(path);
    const { field, repetition, component, subcomponent } = this.content.delimiters;
    const outer = [field, '\r', '\n'];
    if (place.repetition || place.component) outer.push(repetition);
    if (place.component) outer.push(component);
    if (place.subcomponent) outer.push(subcomponent);
    if (typeof raw !== 'string' || outer.some((delimiter) => delimiter && raw.includes(delimiter))) {
      throw new Hl7Error('BAD_VALUE', `The raw value for ${path} must be text with no delimiter that would end it`);
    }
    return this.write(place, raw);
  }

  /** Writes a date in local time, with its offset unless the precision is `day`. */
  setDate(path: string, date: Date, precision: DatePrecision = 'second'): this {
    if (!isDate(date)) throw new Hl7Error('BAD_VALUE', `The value for ${path} must be a Date`);
    return this.set(path, formatDate(date, precision));
  }

  /** Takes a repetition out of its field, or empties a field or component. */
  remove(path: string): this {
    const place = this.resolveField(path);
    if (!place.repetition || place.component) return this.write(place, '');
    for (const field of this.expand({ ...place, repetition: 0 })) {
      const kept = place.repetition === EVERY ? [] : this.repetitionsAt(field).toSpliced(place.repetition - 1, 1);
      this.write(field, kept.join(this.content.delimiters.repetition));
    }
    return this;
  }

  private expand(place: Path): Path[] {
    const numbers = (length: number) => Array.from({ length }, (_, index) => index + 1);
    if (place.occurrence === EVERY) {
      return numbers(this.countSegments(place.segment)).flatMap((occurrence) => this.expand({ ...place, occurrence }));
    }
    if (place.repetition !== EVERY) return [place];
    const count = holdsDelimiters(place) ? 1 : this.repetitionsAt(place).length;
    return numbers(count).map((repetition) => ({ ...place, repetition }));
  }

  /** `get` leaves formatting sequences as they are. Setting its result again must not turn them into text. */
  private readsWithMarkup(place: Path, value: string): boolean {
    const { delimiters } = this.content;
    if (!value.includes(delimiters.escape) || hasWildcard(place)) return false;
    return hasMarkup(this.rawAt(place), delimiters) && this.textOf(place) === value;
  }

  private resolveOne(path: string): Path {
    const place = this.resolve(path);
    if (hasWildcard(place)) throw badPath(path, 'the path of one value; read a path with [*] by getAll');
    return place;
  }

  private textOf(place: Path): string {
    const raw = this.rawAt(place);
    return holdsDelimiters(place) ? raw : this.content.unescape(raw);
  }

  private resolveField(path: string): Path {
    const place = this.resolve(path);
    if (!place.field) throw badPath(path, 'the path of a field');
    return place;
  }

  private rawAt(place: Path): string {
    const { content } = this;
    return content.decode(readField(this.textAt(place), place.segment, place, content.delimiters));
  }

  private repetitionsAt(place: Path): string[] {
    const field = this.rawAt({ ...place, repetition: 0, component: 0, subcomponent: 0 });
    return field === '' ? [] : split(field, this.content.delimiters.repetition);
  }

  private write(place: Path, raw: string): this {
    for (const each of this.expand(place)) {
      if (this.rawAt(each) !== raw) this.content.write(this.lineAt(each), each, raw);
    }
    return this;
  }
}

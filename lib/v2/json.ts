import { Hl7Error } from '../errors';
import type { Content } from './content';
import { type Delimiters, readDelimiters, split } from './delimiters';
import { escapeText, hasMarkup } from './escapes';
import { isHeaderName } from './fields';
import { type Line, hasSegmentName, keepLastBlank } from './lines';

/** Unescaped text; or parts by their one-based position; or, for text with formatting sequences, `{ raw }`. */
export type V2JsonValue = string | { raw: string } | { [position: number]: V2JsonValue };

export interface V2SegmentJson {
  name: string;
  /** By field number. A field that repeats is an array. */
  fields: Record<number, V2JsonValue | V2JsonValue[]>;
}

export interface V2Json {
  segments: V2SegmentJson[];
}

/** Empty parts are left out, but for the last, so that trailing delimiters come back. */
function byPosition<T>(parts: string[], first: number, convert: (part: string) => T): Record<number, T> {
  const result: Record<number, T> = {};
  parts.forEach((part, at) => {
    if (part !== '' || at === parts.length - 1) result[first + at] = convert(part);
  });
  return result;
}

function valueToJson(raw: string, levels: string[], content: Content): V2JsonValue {
  if (!levels.some((delimiter) => delimiter && raw.includes(delimiter))) {
    return hasMarkup(raw, content.delimiters) ? { raw } : content.unescape(raw);
  }
  const [delimiter = '', ...deeper] = levels;
  return byPosition(split(raw, delimiter), 1, (part) => valueToJson(part, deeper, content));
}

export function segmentToJson(content: Content, { name, text }: Line): V2SegmentJson {
  const { field, repetition, component, subcomponent } = content.delimiters;
  const convert = (raw: string) => {
    const values = split(raw, repetition).map((part) => valueToJson(part, [component, subcomponent], content));
    return values.length > 1 ? values : (values[0] ?? '');
  };
  const parts = content.decode(text).split(field).slice(1);
  if (!isHeaderName(name) || parts.length === 0) return { name, fields: byPosition(parts, 1, convert) };
  return { name, fields: { 1: field, 2: parts[0] ?? '', ...byPosition(parts.slice(1), 3, convert) } };
}

function badJson(place: string, problem: string): Hl7Error {
  return new Hl7Error('BAD_JSON', `In the JSON form, ${place} ${problem}`);
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}

export function isV2Json(value: unknown): value is V2Json {
  return isRecord(value) && Array.isArray(value.segments);
}

function inPositions(record: Record<string, unknown>, place: string): unknown[] {
  const parts: unknown[] = [];
  for (const [key, value] of Object.entries(record)) {
    if (!/^[1-9]\d{0,4}$/.test(key)) throw badJson(place, 'has a key that is not a position from 1');
    parts[Number(key) - 1] = value;
  }
  return Array.from(parts);
}

function join(parts: string[], delimiter: string, place: string): string {
  if (delimiter === '' && parts.length > 1) throw badJson(place, 'needs a delimiter that MSH-2 does not declare');
  return parts.join(delimiter);
}

function valueFromJson(value: unknown, levels: string[], delimiters: Delimiters, place: string): string {
  if (value === undefined) return '';
  if (value === null) return '""';
  if (['string', 'number', 'boolean'].includes(typeof value)) return escapeText(String(value), delimiters);
  if (isRecord(value) && typeof value.raw === 'string') {
    const { raw } = value;
    const { field, repetition, component, subcomponent } = delimiters;
    if ([field, repetition, component, subcomponent].some((delimiter) => delimiter && raw.includes(delimiter))) {
      throw badJson(place, 'has a delimiter in its raw text');
    }
    return raw.replace(/[\r\n]/g, (lineEnd) => escapeText(lineEnd, delimiters));
  }
  const [delimiter, ...deeper] = levels;
  if (!isRecord(value) || delimiter === undefined) throw badJson(place, 'must be text, or parts by position');
  const parts = inPositions(value, place).map((part) => valueFromJson(part, deeper, delimiters, place));
  return join(parts, delimiter, place);
}

function segmentFromJson({ name, fields }: V2SegmentJson, delimiters: Delimiters, encodingCharacters: string): string {
  const levels = [delimiters.component, delimiters.subcomponent];
  const parts = inPositions(fields, name).map((field, at) => {
    const place = `${name}-${at + 1}`;
    if (isHeaderName(name) && at < 2) return '';
    const repetitions: unknown[] = Array.isArray(field) ? field : [field];
    const raws = repetitions.map((value) => valueFromJson(value, levels, delimiters, place));
    return join(raws, delimiters.repetition, place);
  });
  const written = isHeaderName(name) ? [encodingCharacters, ...parts.slice(2)] : parts;
  return keepLastBlank([name, ...written].join(delimiters.field), delimiters.field);
}

export function textFromJson(json: unknown): string {
  if (!isV2Json(json)) throw badJson('"segments"', 'must be an array');
  const segments = json.segments.map((segment: unknown, at): V2SegmentJson => {
    const { name, fields = {} } = isRecord(segment) ? segment : ({} as Record<string, unknown>);
    if (typeof name !== 'string' || name.length !== 3 || !hasSegmentName(name, 0) || !isRecord(fields)) {
      throw badJson(`segment ${at + 1}`, 'needs a "name" of three capitals or digits, and an object of "fields"');
    }
    return { name, fields: fields as V2SegmentJson['fields'] };
  });
  const { 1: separator = '|', 2: characters = '^~\\&' } = segments[0]?.name === 'MSH' ? segments[0].fields : {};
  if (typeof separator !== 'string' || separator.length !== 1 || typeof characters !== 'string') {
    throw badJson('MSH-1 and MSH-2', 'must be the delimiters, as text');
  }
  const delimiters = readDelimiters(`MSH${separator}${characters}${separator}`);
  const isBare = ({ fields }: V2SegmentJson, at: number) => at > 0 && Object.keys(fields).length === 0;
  return segments
    .map((segment, at) => `${isBare(segment, at) ? segment.name : segmentFromJson(segment, delimiters, characters)}\r`)
    .join('');
}

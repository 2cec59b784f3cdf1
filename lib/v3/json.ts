// A v3 message as plain data.
import { Hl7Error } from '../errors';
import { type XmlData, localNameOf, readXmlData, writeXmlData } from '../xml/data';
import { ILLEGAL_CHARACTER } from '../xml/escape';

/** An element: its name, its attributes, and its child elements and text in order. */
export type V3Json = XmlData;

const NAME = /^[\p{L}_][\p{L}\p{N}_.:-]*$/u;
const DEEPEST = 500;

export function jsonOfXml(xml: string): V3Json {
  // In narrative, a line break between two elements separates words.
  return readXmlData(xml, (name) => localNameOf(name) === 'text');
}

export function isV3Json(value: unknown): value is V3Json {
  const { name, children } = (value ?? {}) as Partial<V3Json>;
  return typeof name === 'string' && Array.isArray(children);
}

/** Text for a value of a flow's, or undefined if it is not text, a number or a boolean that XML can hold. */
export function textOfValue(value: unknown): string | undefined {
  const isText = typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
  return isText && !ILLEGAL_CHARACTER.test(String(value)) ? String(value) : undefined;
}

/** A flow may leave out attributes and children, and give numbers. `path` is of the element's parent. */
function checked(element: unknown, path: string[]): XmlData {
  const fail = (problem: string): never => {
    throw new Hl7Error('BAD_JSON', `In the JSON form, an element at /${path.slice(0, 20).join('/')} ${problem}`);
  };
  const { name, attributes = {}, children = [] } = (element ?? {}) as Record<string, unknown>;
  if (typeof name !== 'string' || !NAME.test(name)) return fail('needs a "name" that XML allows');
  if (!Array.isArray(children) || typeof attributes !== 'object' || path.length >= DEEPEST) {
    return fail('needs an object of "attributes" and an array of "children", and must not hold itself');
  }
  const text = (value: unknown) => textOfValue(value) ?? fail('has a value that is not text that XML can hold');
  const entries = Object.entries(attributes ?? {})
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => [NAME.test(key) ? key : fail('has an attribute name that XML does not allow'), text(value)]);
  const inner = children.map((child) => (typeof child === 'object' ? checked(child, [...path, name]) : text(child)));
  return { name, attributes: Object.fromEntries(entries), children: inner };
}

export function xmlOfJson(json: unknown): string {
  return `<?xml version="1.0" encoding="UTF-8"?>\n${writeXmlData(checked(json, []))}`;
}

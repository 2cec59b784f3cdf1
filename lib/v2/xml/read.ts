// v2.xml as the delimited text of the same message. Only the numbers in names count, so no definitions are needed.
import { Hl7Error } from '../../errors';
import { type XmlData, localNameOf, readXmlData } from '../../xml/data';
import { type Delimiters, readDelimiters } from '../delimiters';
import { escapeText } from '../escapes';
import { isHeaderName } from '../fields';
import { hasSegmentName, keepLastBlank } from '../lines';

const POSITION = /\.([1-9]\d{0,8})$/;

function badXml(place: string, problem: string): Hl7Error {
  return new Hl7Error('BAD_XML', `In the v2.xml, ${place} ${problem}`);
}

const isEscape = (child: XmlData | string) => typeof child !== 'string' && localNameOf(child.name) === 'escape';
const isText = (child: XmlData | string) => typeof child === 'string' || isEscape(child);

/** The child elements of an element that may hold no text. */
function elementsOf({ children }: XmlData, place: string): XmlData[] {
  if (children.some((child) => typeof child === 'string' && child.trim()))
    throw badXml(place, 'has text outside its parts');
  return children.filter((child) => typeof child !== 'string');
}

/** The child elements by the number that ends their name. Index 0 is position 1. */
function byPosition(parent: XmlData, place: string): XmlData[][] {
  const parts: XmlData[][] = [];
  for (const child of elementsOf(parent, place)) {
    const position = POSITION.exec(child.name)?.[1];
    if (!position) throw badXml(place, 'has an element whose name does not end in a position, such as .1');
    (parts[Number(position) - 1] ??= []).push(child);
  }
  return Array.from(parts, (part = []) => part);
}

/** With no escape character, a line break stays as it is, unless it could be taken for the end of the segment. */
function rawOf(text: string, delimiters: Delimiters): string {
  if (delimiters.escape || /[\r\n][ \t]*([A-Z][A-Z0-9]{2}[ \t]*([\r\n]|$)|$)/.test(text))
    return escapeText(text, delimiters);
  return text.replace(/[^\r\n]+/g, (line) => escapeText(line, delimiters));
}

function textOf({ children }: XmlData, delimiters: Delimiters, place: string): string {
  const pieces = children.map((child) => {
    if (typeof child === 'string') return rawOf(child, delimiters);
    const sequence = child.attributes.V ?? '';
    const isPlain = sequence && delimiters.escape && escapeText(sequence, delimiters, '') === sequence;
    if (!isPlain) throw badXml(place, 'has an escape element with no usable V');
    return delimiters.escape + sequence + delimiters.escape;
  });
  return pieces.join('');
}

/** Each level is the delimiter between the parts one level further down. */
function valueOf(element: XmlData, levels: string[], delimiters: Delimiters, place: string): string {
  if (element.children.every(isText)) return textOf(element, delimiters, place);
  const [delimiter = '', ...deeper] = levels;
  const parts = byPosition(element, place).map(([part, second]) => {
    if (second) throw badXml(place, 'has a component twice');
    return part ? valueOf(part, deeper, delimiters, place) : '';
  });
  return join(parts, delimiter, place);
}

function join(parts: string[], delimiter: string, place: string): string {
  if (delimiter === '' && parts.slice(1).some(Boolean)) throw badXml(place, 'has parts that no delimiter can separate');
  return parts.join(delimiter);
}

/** The delimiters that an element's numbers call for. A few bytes of XML can call for millions. */
function delimiterCount({ children }: XmlData): number {
  let [last, within] = [0, 0];
  for (const child of children) {
    if (typeof child === 'string') continue;
    last = Math.max(last, Number(POSITION.exec(child.name)?.[1] ?? 0));
    within += delimiterCount(child);
  }
  return last + within;
}

/** Whatever is not a segment is a group, whichever name it has. */
function segmentsIn(group: XmlData): XmlData[] {
  return elementsOf(group, 'a group').flatMap((child) => {
    const name = localNameOf(child.name);
    if (name.length === 3 && hasSegmentName(name, 0)) return [{ ...child, name }];
    if (/^\w{3}\.\d+$/.test(name)) throw badXml('a field', 'lies outside any segment');
    return segmentsIn(child);
  });
}

/** `encodingCharacters` is '' for any segment but the header. */
function segmentText(segment: XmlData, delimiters: Delimiters, encodingCharacters: string): string {
  const { name } = segment;
  const levels = [delimiters.component, delimiters.subcomponent];
  const fields = byPosition(segment, name).map((repetitions, at) => {
    if (isHeaderName(name) && at < 2) return '';
    const place = `${name}-${at + 1}`;
    const values = repetitions.map((repetition) => valueOf(repetition, levels, delimiters, place));
    return join(values, delimiters.repetition, place);
  });
  const written = encodingCharacters ? [encodingCharacters, ...fields.slice(2)] : fields;
  return `${keepLastBlank([name, ...written].join(delimiters.field), delimiters.field)}\r`;
}

export function textFromXml(xml: string): string {
  // Templates tend to put a line break before the declaration, where XML allows none.
  const root = readXmlData(xml.trimStart());
  if (delimiterCount(root) > xml.length + 10_000) throw badXml('the numbers in names', 'are far too high');
  const segments = segmentsIn(root);
  const [header, ...others] = segments;
  if (others.some(({ name, children }) => isHeaderName(name) && children.length > 0)) {
    throw new Hl7Error('UNEXPECTED_BATCH', 'This v2.xml holds a batch; send each message as a document of its own');
  }
  if (header?.name !== 'MSH') throw new Hl7Error('NO_MSH', 'The v2.xml does not start with an MSH element');
  const [field, characters] = byPosition(header, 'MSH').map(([part]) => part?.children.join(''));
  const encodingCharacters = characters || '^~\\&';
  // Text that looks like the mark of a cut value is more often a number sign, so it is left as it is.
  const delimiters = { ...readDelimiters(`MSH${field || '|'}${encodingCharacters}${field || '|'}`), truncation: '' };
  return segments
    .map((segment) => segmentText(segment, delimiters, segment === header ? encodingCharacters : ''))
    .join('');
}

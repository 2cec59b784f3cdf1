// Dates rewritten from one format to another, as text, so that no time zone comes into it.
// The editor bundles this file, so it imports nothing from Node.
import { parseDate } from '../v2/dates';

const PARTS = ['year', 'month', 'day', 'hour', 'minute', 'second', 'fraction', 'offset'] as const;
type Part = (typeof PARTS)[number];
type Parts = Partial<Record<Part, string>>;

const TOKENS: Record<string, Part> = {
  YYYY: 'year',
  MM: 'month',
  DD: 'day',
  HH: 'hour',
  SSS: 'fraction',
  SS: 'second',
  ZZZZ: 'offset',
  'ZZ:ZZ': 'offset',
};
const TOKEN = new RegExp(`(${Object.keys(TOKENS).join('|')})`, 'i');
const HL7_FORM = /^(\d{4})(\d\d)?(\d\d)?(\d\d)?(\d\d)?(\d\d)?(?:\.(\d+))?([+-]\d{4})?$/;
const FORMS: Parts = { year: '(\\d{4})', fraction: '(\\d+)', offset: '(Z|[+-]\\d\\d:?\\d\\d)?' };

/** Case does not count, since HL7 and Java disagree on it: MM is the minute where it follows the hour. */
function piecesOf(format: string): { text: string; part?: Part }[] {
  let previous: Part | undefined;
  return format.split(TOKEN).map((text, at) => {
    if (at % 2 === 0) return { text };
    const part = TOKENS[text.toUpperCase()];
    return { text, part: (previous = part === 'month' && previous === 'hour' ? 'minute' : part) };
  });
}

export function isDateFormat(format: string): boolean {
  const pieces = piecesOf(String(format));
  return pieces.length > 1 && pieces.every(({ text, part }) => part || !/[A-SU-Za-z]/.test(text));
}

function readHl7(text: string): Parts | undefined {
  const match = parseDate(text) && HL7_FORM.exec(text);
  return match ? Object.fromEntries(PARTS.map((part, at) => [part, match[at + 1]])) : undefined;
}

function readBy(format: string, text: string): Parts | undefined {
  const pieces = piecesOf(format).filter((piece) => piece.text);
  const pattern = pieces.map(({ text, part }, at) => {
    if (!part) return text.replace(/\W/g, '\\$&');
    // 3/7/2026 is as clear as 03/07/2026.
    const standsAlone = [pieces[at - 1], pieces[at + 1]].every((other) => !other?.part || other.part === 'offset');
    return FORMS[part] ?? (standsAlone ? '(\\d\\d?)' : '(\\d\\d)');
  });
  const values = new RegExp(`^${pattern.join('')}$`).exec(text)?.slice(1);
  if (!values) return undefined;
  const parts: Parts = {};
  for (const [at, { part }] of pieces.filter((piece) => piece.part).entries()) {
    const value = values[at]?.replace('Z', '+0000').replace(':', '');
    if (part) parts[part] = part === 'fraction' ? value : value?.padStart(2, '0');
  }
  const { year = '2000', month = '01', day = '01', hour = '00', minute = '00', second = '00', offset = '' } = parts;
  return parseDate(year + month + day + hour + minute + second + offset) && parts;
}

/** Undefined if the text is no real date in the form `from`, or lacks a year, month or day that `to` needs. */
export function reformatDate(text: string, from: string | undefined, to: string): string | undefined {
  const parts = from ? readBy(from, text) : readHl7(text);
  if (!parts) return undefined;
  const { hour = '00', minute = '00', second = '00', fraction = '', offset = '' } = parts;
  const filled = { ...parts, hour, minute, second, offset, fraction: fraction.padEnd(3, '0').slice(0, 3) };
  const written = piecesOf(to).map(({ text, part }) => {
    if (part === 'offset' && text.includes(':')) return offset.replace(/\d\d$/, ':$&');
    return part ? filled[part] : text;
  });
  return written.includes(undefined) ? undefined : written.join('');
}

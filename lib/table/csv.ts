// Reads CSV as spreadsheets save it: any usual separator, with or without a byte-order mark.
import { isUtf8 } from 'node:buffer';
import { createRequire } from 'node:module';
import type * as CsvParse from 'csv-parse/sync';
import { Hl7Error } from '../errors';
import { WINDOWS_1252 } from '../v2/charset-names';
import { decode, requireCharset } from '../v2/charsets';

const load = createRequire(__filename);

/** Of two that fit equally well, the first wins: a comma is the likeliest to be part of a cell. */
const SEPARATORS = ['\t', ';', ',', '|'];
export const SAMPLE_ROWS = 50;

const BYTE_ORDER_MARKS = {
  'UNICODE UTF-32': 'fffe0000',
  'UTF-32BE': '0000feff',
  'UNICODE UTF-16': 'fffe',
  'UTF-16BE': 'feff',
};
/** How .xlsx and .xls files start. */
const WORKBOOK = /^(504b0304|d0cf11e0)/;

export function badTable(cause: string): Hl7Error {
  return new Hl7Error('BAD_TABLE', cause);
}

function wideCharsetOf(bytes: Buffer): string | undefined {
  const start = bytes.toString('hex', 0, 4);
  const marked = Object.entries(BYTE_ORDER_MARKS).find(([, mark]) => start.startsWith(mark));
  if (marked) return marked[0];
  const head = bytes.subarray(0, 200);
  if (head.filter((byte) => byte === 0).length * 4 <= head.length) return undefined;
  return head.indexOf(0) % 2 ? 'UNICODE UTF-16' : 'UTF-16BE';
}

/** Reading such a file in a code page would garble every good character for the sake of one bad byte. */
function refuseDamagedUtf8(text: string): void {
  const count = (pattern: RegExp) => text.match(pattern)?.length ?? 0;
  if (!text.startsWith('\ufeff') && count(/[\x80-\ufffc]/g) < count(/\ufffd/g)) return;
  const line = text.slice(0, text.indexOf('\ufffd')).split(/\r\n?|\n/).length;
  throw badTable(`The file looks like UTF-8, but line ${line} is not. Mend that line, or set the character set`);
}

export function decodeCsv(bytes: Buffer, fallbackCharset: string, warn: (text: string) => void): string {
  if (WORKBOOK.test(bytes.toString('hex', 0, 4))) throw badTable('The file is a workbook. Save it as CSV UTF-8');
  const wide = wideCharsetOf(bytes);
  if (wide) return decode(bytes, wide);
  if (isUtf8(bytes)) return bytes.toString();
  if (!fallbackCharset) {
    refuseDamagedUtf8(bytes.toString());
    warn(`The file is not UTF-8, and was read as ${WINDOWS_1252}. Set its character set, or save it as CSV UTF-8`);
  }
  return decode(bytes, requireCharset(fallbackCharset || WINDOWS_1252));
}

function parse(text: string, delimiter: string, to = -1): string[][] {
  return (load('csv-parse/sync') as typeof CsvParse).parse(text, {
    delimiter,
    to,
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_column_count: true,
    relax_quotes: true,
    ltrim: true,
  });
}

/** The number that occurs most often; of several, the largest. */
export function commonest(numbers: number[]): number {
  const count = (wanted: number) => numbers.filter((number) => number === wanted).length;
  return numbers.toSorted((a, b) => count(b) - count(a) || b - a)[0] ?? 0;
}

/** How many of the first rows a separator splits into the same number of cells. */
function fitOf(text: string, separator: string): number {
  try {
    const widths = parse(text, separator, SAMPLE_ROWS).map((cells) => cells.length);
    const usual = commonest(widths.filter((width) => width > 1));
    return widths.filter((width) => width === usual).length;
  } catch {
    return 0;
  }
}

/** `="007"` is how exports keep Excel from dropping zeros. */
function clean(cell: string): string {
  const text = cell.trim().normalize();
  return text.startsWith('="') && text.endsWith('"') ? text.slice(2, -1) : text;
}

/** Every row, blank ones too, so that a row's number is the one that a spreadsheet shows. */
export function parseCsv(written: string): string[][] {
  const [hint = '', declared] = /^\ufeff*(?:"?sep=(.)"?[^\r\n]*(?:\r\n?|\n))?/i.exec(written) ?? [];
  // DOS programs end a file with Ctrl-Z.
  const text = written.slice(hint.length, written.endsWith('\x1a') ? -1 : undefined);
  const fits = SEPARATORS.map((separator) => fitOf(text, separator));
  const best = Math.max(...fits);
  try {
    const separator = declared ?? (best > 0 ? SEPARATORS[fits.indexOf(best)] : undefined) ?? ',';
    return parse(text, separator).map((cells) => cells.map(clean));
  } catch (error) {
    // The parser's own texts quote the cell.
    const { records = 0 } = error as { records?: number };
    throw badTable(`Row ${records + 1} has a quotation mark that is not closed`);
  }
}

// Cuts a file or frame into its messages: an FHS/BHS batch, or several MSH with no envelope.
import { Hl7Error } from '../errors';
import { tryEncode } from './charsets';
import { wideCharsetOf } from './detect-charset';
import { isNameCharacter, segmentEnd, skipFiller, startsLine } from './lines';
import { LOG_TEXT_WARNING, logPreamble, withoutLogText } from './log-text';
import { decodeWide } from './source';

/** Each message takes memory however short it is. The segments of the envelope count too. */
const MOST_PIECES = 100_000;
const UTF8_BOM = '\xef\xbb\xbf';

/** A message, or a segment of the envelope. */
interface Piece {
  name: string;
  text: string;
}

export class Batch<Form extends string | Buffer> {
  /** The pieces' text is latin1 for bytes, and `restore` gives it back in the form that the batch came in. */
  constructor(
    readonly pieces: Piece[],
    readonly restore: (text: string) => Form,
    private readonly bom: string,
    private readonly hadLogText: boolean,
  ) {}

  /** Reads each message. It gets the batch's byte-order mark, so that it reads the same on its own. */
  read<T>(reader: (message: Form) => T): T[] {
    const messages = this.pieces.filter(({ name }) => name === 'MSH');
    return messages.map(({ text }, at) => {
      try {
        return reader(this.restore(text.startsWith('MSH') ? this.bom + text : text));
      } catch (error) {
        if (!(error instanceof Hl7Error)) throw error;
        throw new Hl7Error(error.code, `Message ${at + 1} of ${messages.length}: ${error.message}`);
      }
    });
  }

  /** FHS-11 and BHS-11, where they are valued. */
  controlIds(): string[] {
    const headers = this.pieces.filter(({ name }) => name === 'FHS' || name === 'BHS');
    return headers.flatMap(({ text }) => text.split(text.charAt(3))[10]?.trim() || []);
  }

  /** Where a BTS segment's count is not the number of messages before it, which is how a cut file shows. */
  warnings(): string[] {
    const warnings = this.hadLogText ? [LOG_TEXT_WARNING] : [];
    let count = 0;
    for (const { name, text } of this.pieces) {
      const stated = name === 'BTS' ? /^BTS.(\d+)/.exec(text)?.[1] : undefined;
      if (stated && Number(stated) !== count) warnings.push(`BTS-1 counts ${stated} messages, but there are ${count}`);
      count = name === 'MSH' ? count + 1 : 0;
    }
    const has = (wanted: string) => this.pieces.some(({ name }) => name === wanted);
    if (has('BHS') && !has('BTS')) warnings.push('The batch has no BTS segment, so it may have been cut short');
    return warnings;
  }
}

/** Whether the text after MSH, BHS or FHS is a field separator and encoding characters. */
function opensHeader(after: string): boolean {
  return /^[^A-Za-z0-9 \r\n]{3}$/.test(after) && new Set(after).size === 3;
}

/** A quick look that spares a lone message, however long, from being turned into text. */
function mayBeBatch(input: string | Buffer): boolean {
  const slice = (start: number, end: number) =>
    typeof input === 'string' ? input.slice(start, end) : input.toString('latin1', start, end);
  const first = input.indexOf('MSH');
  if (first > 0 || (first < 0 && /[FB]HS/.test(slice(0, 1024)))) return true;
  for (let at = input.indexOf('MSH', first + 3); at >= 0; at = input.indexOf('MSH', at + 3)) {
    const next = typeof input === 'string' ? input.charCodeAt(at + 3) : (input[at + 3] ?? 0);
    if (!isNameCharacter(next) && opensHeader(slice(at + 3, at + 6))) return true;
  }
  return false;
}

function pieceStarts(text: string): number[] {
  const starts: number[] = [];
  const first = skipFiller(text, 0);
  const opening = text.slice(first + 3, first + 9);
  for (const { 0: name, index } of text.matchAll(/MSH|[FB][HT]S/g)) {
    const after = text.slice(index + 3, index + 6);
    const isTrailer = name[1] === 'T';
    const opens = isTrailer ? /^[\r\n]|^$/.test(after) || after[0] === opening[0] : opensHeader(after);
    // Files that lack a final line end, once joined, have the next header in the middle of a line.
    if (opens && (startsLine(text, index) || (!isTrailer && text.startsWith(opening, index + 3)))) starts.push(index);
    if (starts.length > MOST_PIECES)
      throw new Hl7Error('BATCH_TOO_LARGE', `The batch has over ${MOST_PIECES} messages`);
  }
  return starts[0] === first ? starts : [];
}

function cut(text: string, trim: (piece: string) => string): Piece[] {
  const starts = pieceStarts(text);
  const markBefore = (at: number) => (text.endsWith(UTF8_BOM, at) ? UTF8_BOM : '');
  return starts.map((start, at) => {
    const name = text.slice(start, start + 3);
    const next = starts[at + 1] ?? text.length;
    const whole = trim(text.slice(start, next - markBefore(next).length));
    if (name === 'MSH') return { name, text: markBefore(start) + whole };
    const end = segmentEnd(whole, 0, whole.charAt(3));
    if (skipFiller(whole, end) < whole.length) {
      throw new Hl7Error('NO_MSH', `The segments after ${name} do not start with an MSH segment`);
    }
    return { name, text: whole.slice(0, end) };
  });
}

function batchOf<Form extends string | Buffer>(text: string, restore: (text: string) => Form, bom: string) {
  const preamble = logPreamble(text);
  let hadLogText = preamble !== undefined;
  const pieces = cut(preamble ? text.slice(skipFiller(text, 0) + preamble.length) : text, (piece) => {
    const trimmed = withoutLogText(piece, preamble);
    hadLogText ||= trimmed !== piece;
    return trimmed;
  });
  const [first, second] = pieces;
  const isBatch = first && (second || first.name.endsWith('HS') || hadLogText);
  return isBatch ? new Batch(pieces, restore, text.startsWith(bom) ? bom : '', hadLogText) : undefined;
}

/** Undefined for anything but a batch. `head` is the start of bytes as latin1, if that is at hand. */
export function splitBatch<Form extends string | Buffer>(input: Form, head?: string): Batch<Form> | undefined;
export function splitBatch(input: string | Buffer, head?: string): Batch<string | Buffer> | undefined {
  if (typeof input === 'string') return mayBeBatch(input) ? batchOf(input, (text) => text, '') : undefined;
  const wide = wideCharsetOf(input);
  if (wide) return batchOf(decodeWide(input, wide), (text) => tryEncode(text, wide) ?? Buffer.alloc(0), '\ufeff');
  // Each search of bytes is a call out of JavaScript, so text is searched where there is text of it all.
  if (!mayBeBatch(head?.length === input.length ? head : input)) return undefined;
  const text = input.toString('latin1');
  return batchOf(text, (part) => Buffer.from(part, 'latin1'), UTF8_BOM);
}

import { Hl7Error } from '../errors';
import { type Delimiters, split } from './delimiters';

const ROLES = { F: 'field', S: 'component', R: 'repetition', E: 'escape', T: 'subcomponent', P: 'truncation' } as const;
const LETTERS = Object.keys(ROLES) as (keyof typeof ROLES)[];
const HEX = /^X(?:[0-9A-Fa-f]{2})+$/;
/** Highlighting, formatting, character set and local sequences, which have no equivalent in plain text. */
const MARKUP = /^(?:[HN]|\.[a-z]{2} ?[+-]?\d*|[CM][0-9A-Fa-f]{4,6}|Z\w*)$/;
/** Letters, digits and spaces are never delimiters, and neither is a control character that needs no escape. */
const MAY_NEED_ESCAPE = /[^A-Za-z0-9 ]/g;
const NEEDS_NO_ESCAPE = /^[A-Za-z0-9 ]*$/;

function sequenceFor(character: string, delimiters: Delimiters): string | undefined {
  const letter = LETTERS.find((candidate) => delimiters[ROLES[candidate]] === character);
  if (letter) return letter;
  if (character === '\n' && !Object.values(delimiters).includes('.')) return '.br';
  if (character >= ' ' || character === '\t') return undefined;
  return `X${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`;
}

/** `standIn` replaces what a message without an escape character cannot hold; without one, that is an error. */
export function escapeText(text: string, delimiters: Delimiters, standIn?: string): string {
  if (NEEDS_NO_ESCAPE.test(text)) return text;
  return text.replace(MAY_NEED_ESCAPE, (character) => {
    const sequence = sequenceFor(character, delimiters);
    if (sequence === undefined) return character;
    if (delimiters.escape) return delimiters.escape + sequence + delimiters.escape;
    if (standIn !== undefined) return standIn;
    throw new Hl7Error('CANNOT_ESCAPE', 'The text holds a delimiter or line end, and MSH-2 has no escape character');
  });
}

function textFor(sequence: string, delimiters: Delimiters): string | undefined {
  if (sequence === '.br') return '\n';
  if (sequence.length === 1 && sequence in ROLES) return delimiters[ROLES[sequence as keyof typeof ROLES]] || undefined;
  return MARKUP.test(sequence) ? delimiters.escape + sequence + delimiters.escape : undefined;
}

/** Resolves the sequences that stand for text. Others, and an escape character that opens none, stay as written. */
export function unescapeText(raw: string, delimiters: Delimiters, decodeBytes: (bytes: Buffer) => string): string {
  const pieces = raw.split(delimiters.escape);
  const last = pieces.length - 1;
  let text = pieces[0] ?? '';
  for (let at = 1; at <= last; at++) {
    const piece = pieces[at] ?? '';
    if (at < last && HEX.test(piece)) {
      // Some engines pad a line end to four digits, and some write each byte of a character as its own sequence.
      let digits = piece.slice(1).replace(/^00(0[ad])$/i, '$1');
      while (at + 2 < last && pieces[at + 1] === '' && /^X[0-9a-f]{2}$/i.test(pieces[at + 2] ?? '')) {
        at += 2;
        digits += pieces[at]?.slice(1);
      }
      text += decodeBytes(Buffer.from(digits, 'hex')) + pieces[++at];
    } else {
      const resolved = at < last ? textFor(piece, delimiters) : undefined;
      text += resolved === undefined ? delimiters.escape + piece : resolved + pieces[++at];
    }
  }
  return text;
}

export function hasMarkup(raw: string, { escape }: Delimiters): boolean {
  if (!escape || !raw.includes(escape)) return false;
  const pieces = raw.split(escape).slice(0, -1);
  return pieces.some((piece, at) => at % 2 === 1 && piece !== '.br' && MARKUP.test(piece));
}

/** Raw text and, at the odd indexes, the formatting and hexadecimal sequences within it. */
export function splitAtMarkup(raw: string, delimiters: Delimiters): string[] {
  const { escape } = delimiters;
  const [first = '', ...pieces] = split(raw, escape);
  const parts = [];
  let text = first;
  for (let at = 0; at < pieces.length; at++) {
    const piece = pieces[at] ?? '';
    const isClosed = at < pieces.length - 1;
    if (isClosed && (MARKUP.test(piece) || HEX.test(piece))) {
      parts.push(text, piece);
      text = pieces[++at] ?? '';
    } else {
      text += escape + piece + (isClosed && textFor(piece, delimiters) ? escape + pieces[++at] : '');
    }
  }
  return [...parts, text];
}

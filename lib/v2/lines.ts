// Where segments start and end. A line break ends a segment only if another segment, or nothing, follows it;
// any other break is a stray one inside a field. Blanks at the end of a segment are padding, not part of a value.
/* eslint-disable no-control-regex */
import { isLineFeedInText } from './line-feeds';

/** One segment, with the padding, line end, blank lines and leftover framing bytes that follow it. */
export interface Line {
  readonly name: string;
  text: string;
  end: string;
  /** Where the message's `LineList` keeps it. */
  block: number;
  /** Where in `text` an ADD segment took over, and after which line end. An edit drops them. */
  continuations?: { at: number; after: string }[];
}

const CR = 0x0d;
const LF = 0x0a;
/** A header ends within this many characters, and shows which line end the sender means. */
const HEADER_LENGTH = 2048;
const BREAK = /[\r\n\x1c]/g;
/** What may lie between segments: white space, framing bytes, DOS end-of-file, padding and byte-order marks. */
const FILLER = /(?:[\r\n \t\x0b\x0c\x1c\x1a\0\ufeff]+|\xef\xbb\xbf){0,100}/y;

export function skipFiller(text: string, from: number): number {
  const code = text.charCodeAt(from);
  if (isCapital(code)) return from;
  if (code === CR && isCapital(text.charCodeAt(from + 1))) return from + 1;
  FILLER.lastIndex = from;
  FILLER.test(text);
  return FILLER.lastIndex;
}

function isCapital(code: number): boolean {
  return code >= 0x41 && code <= 0x5a;
}

export function isNameCharacter(code: number): boolean {
  return isCapital(code) || (code >= 0x30 && code <= 0x39);
}

export function hasSegmentName(text: string, at: number): boolean {
  return (
    isCapital(text.charCodeAt(at)) &&
    isNameCharacter(text.charCodeAt(at + 1)) &&
    isNameCharacter(text.charCodeAt(at + 2))
  );
}

function isPadding(character: string | undefined, field: string): boolean {
  return character === ' ' || character === '\0' || (character === '\t' && field !== '\t');
}

/** The padding at the start of a line's `end`. */
export function paddingOf(end: string): string {
  return /^[ \t\0]*/.exec(end)?.[0] ?? '';
}

/** Closes a last field that ends in a blank, which would otherwise be read back as padding. */
export function keepLastBlank(segment: string, field: string): string {
  return isPadding(segment.at(-1), field) ? segment + field : segment;
}

function startsSegment(text: string, at: number, field: string): boolean {
  if (!hasSegmentName(text, at)) return false;
  if (text[at + 3] === field) return true;
  let end = at + 3;
  while (isPadding(text[end], field)) end++;
  if (end === text.length) return true;
  // A name with no fields must end as the line before it did, or it is a short word in a text of several lines.
  const after = text.charCodeAt(end);
  const before = text.charCodeAt(at - 1);
  if (after === CR) return before === CR || text.charCodeAt(at - 2) === CR;
  return after === LF && text.lastIndexOf('\r', HEADER_LENGTH) < 0;
}

function nextBreak(text: string, from: number): number {
  BREAK.lastIndex = from;
  return BREAK.test(text) ? BREAK.lastIndex - 1 : -1;
}

/** `hasOnlyCr` says that the text has no other kind of break, which allows a much faster search. */
function lineEnd(text: string, start: number, field: string, hasOnlyCr = false): number {
  for (let from = start; ;) {
    const end = hasOnlyCr ? text.indexOf('\r', from) : nextBreak(text, from);
    if (end < 0) return text.length;
    from = skipFiller(text, end);
    if (from === text.length) return end;
    if (!startsSegment(text, from, field)) continue;
    const isLoneCr = from === end + 1 ? text.charCodeAt(end) === CR : !text.slice(end, from).includes('\n');
    if (isLoneCr || !isLineFeedInText(text, start, end, from, field)) {
      return end;
    }
  }
}

/** Where the segment that starts at `start` ends. */
export function segmentEnd(text: string, start: number, field: string, hasOnlyCr = false): number {
  let end = lineEnd(text, start, field, hasOnlyCr);
  while (end > start && isPadding(text[end - 1], field)) end--;
  return end;
}

export function splitLines(text: string, start: number, field: string): Line[] {
  const lines: Line[] = [];
  const hasOnlyCr = !text.includes('\n') && !text.includes('\x1c');
  for (let at = start; at < text.length;) {
    const end = segmentEnd(text, at, field, hasOnlyCr);
    const next = skipFiller(text, end);
    lines.push({ name: text.slice(at, at + 3), text: text.slice(at, end), end: text.slice(end, next), block: 0 });
    at = next;
  }
  return lines;
}

/** Whether only filler lies between the last line break and `at`. */
export function startsLine(text: string, at: number): boolean {
  let before = at - 1;
  while (before >= 0 && ' \t\x0b\x0c\x1a\0\ufeff\xef\xbb\xbf'.includes(text.charAt(before))) before--;
  return before < 0 || ('\r\n\x1c'.includes(text.charAt(before)) && skipFiller(text, before) === at);
}

/** Where the first segment of this name after the header starts, or -1. */
export function findSegment(text: string, header: number, name: string, field: string): number {
  for (let at = text.indexOf(name); at >= 0; at = text.indexOf(name, at + 1)) {
    if (text.charCodeAt(at - 1) === CR && startsSegment(text, at, field)) return at;
    // What any other break means depends on the segment before it.
    if (startsLine(text, at)) return walkToSegment(text, header, name, field);
  }
  return -1;
}

function walkToSegment(text: string, header: number, name: string, field: string): number {
  for (let at = header; at < text.length; at = skipFiller(text, lineEnd(text, at, field))) {
    if (text.startsWith(name, at)) return at;
  }
  return -1;
}

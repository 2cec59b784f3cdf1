// Messages that were copied from a log, or a capture of a link, have the logger's own text around them.
/* eslint-disable no-control-regex */
import { skipFiller } from './lines';

/** The first message starts within this many characters. */
const LONGEST_PREAMBLE = 4096;
const HEADER = /(?:MSH|[FB]HS)[^\w\s]\^[^\w\s]/;
const SEGMENT = /(?:^|[\r\n\x0b])[A-Z][A-Z0-9]{2}\|/;
const TIME = /\d\d:\d\d:\d\d/;

export const LOG_TEXT_WARNING = 'Text around the messages, such as the lines of a log, was skipped';

/** What comes before the first header, if it is whole lines or has a time in it, and holds no segment or XML. */
export function logPreamble(start: string): string | undefined {
  const head = start.slice(0, LONGEST_PREAMBLE);
  const at = head.search(HEADER);
  const preamble = head.slice(skipFiller(head, 0), Math.max(0, at));
  const isLog = /[\n\x0b]/.test(preamble) || TIME.test(preamble);
  return isLog && !SEGMENT.test(preamble) && !preamble.startsWith('<') ? preamble : undefined;
}

/** Equal for lines that a logger starts in the same way, whatever their date. */
function shapeOf(line: string): string {
  return line.trimStart().slice(0, 8).replace(/\d/g, '0');
}

/** A message without the log text after it: what follows its frame, or last lines that are like the preamble's. */
export function withoutLogText(message: string, preamble: string | undefined): string {
  const frameEnd = message.indexOf('\x1c');
  if (frameEnd >= 0) {
    const isLog = preamble !== undefined || skipFiller(message, frameEnd) < message.length;
    return isLog && !SEGMENT.test(message.slice(frameEnd + 1)) ? message.slice(0, frameEnd) : message;
  }
  if (!preamble) return message;
  const shapes = new Set(preamble.split(/[\r\n]+/).map(shapeOf));
  shapes.delete('');
  // A line with fields after it is part of a value, whatever it looks like, unless the log's lines have fields too.
  const separator = message.charAt(3);
  let from = preamble.includes(separator) ? 0 : message.lastIndexOf(separator);
  for (const { index } of message.matchAll(new RegExp(SEGMENT, 'g'))) from = Math.max(from, index + 1);
  const hasTimes = TIME.test(preamble);
  for (const { 1: line = '', index } of message.slice(from).matchAll(/[\r\n]([^\r\n]+)/g)) {
    if (shapes.has(shapeOf(line)) || (hasTimes && TIME.test(line.slice(0, 40))))
      return message.slice(0, from + index + 1);
  }
  return message;
}

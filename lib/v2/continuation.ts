// ADD segments continue the segment before them. DSC and MSH-14 continue a message in another.
import { type Line, paddingOf } from './lines';

/** In a fragment, an ADD that follows these continues a segment of the previous message. */
const HEADER_SEGMENTS = ['MSH', 'SFT', 'UAC'];
/** DSC is the last segment, so it lies within this many bytes of the end. */
const TAIL_LENGTH = 512;

/** Joins each ADD to the line that it continues, which remembers where, so that it is written as it came. */
export function joinContinuations(lines: Line[]): Line[] {
  if (!lines.some(({ name }) => name === 'ADD')) return lines;
  const joined: Line[] = [];
  for (const line of lines) {
    const previous = joined.at(-1);
    // An ADD with no separator says that the rest comes in the next message.
    if (line.name !== 'ADD' || line.text === 'ADD' || !previous || HEADER_SEGMENTS.includes(previous.name)) {
      joined.push(line);
      continue;
    }
    // Blanks before the break are part of the text here.
    const padding = paddingOf(previous.end);
    previous.text += padding;
    (previous.continuations ??= []).push({ at: previous.text.length, after: previous.end.slice(padding.length) });
    previous.text += line.text.slice(4);
    previous.end = line.end;
  }
  return joined;
}

/** A line as it is written, with its ADD segments. `segmentEnd` replaces the line ends that came before them. */
export function writtenText({ text, continuations }: Line, field: string, segmentEnd?: string): string {
  if (!continuations) return text;
  const pieces = continuations.map(
    ({ at, after }, index) => `${text.slice(continuations[index - 1]?.at, at)}${segmentEnd ?? after}ADD${field}`,
  );
  return pieces.join('') + text.slice(continuations.at(-1)?.at);
}

/** Whether a DSC says that the message goes on. One in the interactive style only offers more answers to a query. */
export function endsInFragment(message: string | Buffer, field: string): boolean {
  const start = Math.max(0, message.length - TAIL_LENGTH);
  const tail = typeof message === 'string' ? message.slice(start) : message.toString('latin1', start);
  if (!tail.includes('DSC')) return false;
  const [, pointer, style] = /[\r\n](DSC[^\r\n]*)/.exec(tail)?.[1]?.split(field) ?? [];
  return Boolean(pointer?.trim()) && style?.trim() !== 'I';
}

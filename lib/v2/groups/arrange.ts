// Adding, moving and sorting runs of lines.
import { Hl7Error } from '../../errors';
import { compareNaturally } from '../../natural-order';
import type { Content } from '../content';
import { isHeaderName } from '../fields';
import { type Line, hasSegmentName } from '../lines';
import type { Extent } from './grouping';

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)$/;

/** Numbers by value, and other text so that `A2` comes before `A10`. */
export function compareValues(a: string, b: string): number {
  if (DECIMAL.test(a) && DECIMAL.test(b)) return Number(a) - Number(b);
  return compareNaturally(a, b);
}

export function requireSegmentText(raw: string, { delimiters }: Content): string {
  const isSegment = hasSegmentName(raw, 0) && (raw.length === 3 || raw[3] === delimiters.field);
  if (isSegment && !/[\r\n]/.test(raw) && !isHeaderName(raw.slice(0, 3))) return raw;
  throw new Hl7Error('BAD_VALUE', 'A new segment is one line, such as NTE or NTE|1||text, and not a header');
}

/** The segments of a group that is given as text, or as the text of each. There is at least one. */
export function segmentTexts(given: string | string[], content: Content): string[] {
  const [first = '', ...others] = Array.isArray(given)
    ? given
    : String(given)
        .split(/[\r\n]+/)
        .filter(Boolean);
  return [first, ...others].map((text) => requireSegmentText(String(text), content));
}

/** Lines as raw text for another message. They are not split again, since a value may hold a line feed. */
export function copiedTexts(lines: Line[], from: Content, to: Content): string[] {
  const roles = ['field', 'component', 'repetition', 'escape', 'subcomponent'] as const;
  if (
    lines.some(({ name }) => isHeaderName(name)) ||
    roles.some((role) => from.delimiters[role] !== to.delimiters[role])
  ) {
    throw new Hl7Error(
      'BAD_VALUE',
      'A group to be copied must have the same delimiters as this message, and no header',
    );
  }
  return lines.map(({ text }) => from.decode(text));
}

/** From the last, so that the rest of a group is never matched to the group before it. */
export function removeLines(content: Content, lines: Line[]): void {
  const [first] = lines;
  if (first === content.lines().first) throw new Hl7Error('BAD_PATH', 'The MSH segment cannot be removed or moved');
  for (const line of lines.toReversed()) content.remove(line);
}

export function moveLines(content: Content, lines: Line[], after: Line): void {
  const list = content.lines();
  const [first] = lines;
  const target = first && lines.includes(after) ? (list.next(first, -1) as Line) : after;
  removeLines(content, lines);
  lines.reduce((previous, line) => content.put(line, previous), target);
}

/** Sorts groups among the places that they hold. None leaves its parent, so no result moves to another order. */
export function sortExtents(content: Content, extents: Extent[], compare: (a: Extent, b: Extent) => number): void {
  const list = content.lines();
  const siblings = new Map<Extent | undefined, Extent[]>();
  for (const extent of extents) {
    if (!siblings.has(extent.parent)) siblings.set(extent.parent, []);
    siblings.get(extent.parent)?.push(extent);
  }
  // Every comparison comes before the first move, so one that throws leaves the message as it was.
  const plans = [...siblings.values()].map((unsorted) => ({ unsorted, sorted: unsorted.toSorted(compare) }));
  const linesOf = (extent: Extent) => list.select(undefined, extent);
  const moves = plans
    .filter(({ unsorted, sorted }) => sorted.some((extent, at) => extent !== unsorted[at]))
    .map(({ unsorted, sorted }) => ({ old: unsorted.map(linesOf), wanted: sorted.map(linesOf) }));
  for (const { old, wanted } of moves) {
    const gaps = old.map(([first]) => list.next(first as Line, -1) as Line);
    removeLines(content, old.flat());
    let previous = list.first;
    wanted.forEach((lines, at) => {
      if (gaps[at] !== old[at - 1]?.at(-1)) previous = gaps[at] as Line;
      for (const line of lines) previous = content.put(line, previous);
    });
  }
}

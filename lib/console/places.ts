// Where each value of a v2 text stands. The editor bundles this file, so it imports nothing from Node.
import { type Delimiters, readDelimiters, split } from '../v2/delimiters';
import { isHeaderName } from '../v2/fields';
import { skipFiller, splitLines } from '../v2/lines';
import { type Path, tryParsePath } from '../v2/path';
import type { Names } from './shapes';

/** A segment's name, or a value that no delimiter splits further. Its path leaves out what is not needed. */
export interface Place {
  path: Path;
  start: number;
  end: number;
}

function placesInField(text: string, start: number, field: Path, delimiters: Delimiters): Place[] {
  const { repetition, component, subcomponent } = delimiters;
  const levels = [
    ['repetition', repetition, [repetition]],
    ['component', component, [component, subcomponent]],
    ['subcomponent', subcomponent, [subcomponent]],
  ] as const;
  const within = (value: string, from: number, path: Path, depth: number): Place[] => {
    const level = levels[depth];
    if (!level) return [{ path, start: from, end: from + value.length }];
    const [part, delimiter, signs] = level;
    const isNumbered = signs.some((sign) => sign && value.includes(sign));
    let next = from;
    return split(value, delimiter).flatMap((piece, at) => {
      next += piece.length + 1;
      return within(piece, next - piece.length - 1, isNumbered ? { ...path, [part]: at + 1 } : path, depth + 1);
    });
  };
  return within(text, start, field, 0);
}

/** In the order of the text, empty values too. None if the text is not v2. */
export function placesOf(text: string): Place[] {
  let start = skipFiller(text, 0);
  let delimiters: Delimiters;
  try {
    if (!isHeaderName(text.slice(start, start + 3))) return [];
    delimiters = readDelimiters(text, start);
  } catch {
    return [];
  }
  const seen = new Map<string, number>();
  return splitLines(text, start, delimiters.field).flatMap(({ name, text: line, end }) => {
    if (name === 'MSH') seen.clear();
    const count = (seen.get(name) ?? 0) + 1;
    seen.set(name, count);
    const segment = {
      segment: name,
      occurrence: count > 1 ? count : 0,
      field: 0,
      repetition: 0,
      component: 0,
      subcomponent: 0,
    };
    const shift = isHeaderName(name) ? 1 : 0;
    let next = start;
    start += line.length + end.length;
    return line.split(delimiters.field).flatMap((value, at) => {
      const from = next;
      next += value.length + 1;
      const path = { ...segment, field: at && at + shift };
      const isWhole = at <= shift;
      return isWhole ? [{ path, start: from, end: from + value.length }] : placesInField(value, from, path, delimiters);
    });
  });
}

/** The stretch of text that a path covers. If the text ends before it, the nearest part around it that is there. */
export function rangeOf(places: Place[], written: string): { start: number; end: number } | undefined {
  const wanted = tryParsePath(written);
  if (!wanted) return undefined;
  const one = (number: number) => number || 1;
  const isIn = ({ path }: Place, depth: number) =>
    [
      path.segment === wanted.segment && one(path.occurrence) === one(wanted.occurrence),
      !wanted.field || path.field === wanted.field,
      !(wanted.repetition || wanted.component) || one(path.repetition) === one(wanted.repetition),
      !wanted.component || one(path.component) === wanted.component,
      !wanted.subcomponent || one(path.subcomponent) === wanted.subcomponent,
    ]
      .slice(0, depth)
      .every(Boolean);
  for (let depth = 5; depth > 0; depth--) {
    const found = places.filter((place) => isIn(place, depth));
    if (found[0]) return { start: found[0].start, end: found.at(-1)?.end ?? 0 };
  }
  return undefined;
}

/** Such as "Patient Name: Given Name". */
export function nameOf({ segment, field, component, subcomponent }: Path, names: Record<string, Names>): string {
  const ofField = names[segment]?.parts[field - 1];
  const ofComponent = ofField?.parts[component - 1];
  const parts = field ? [ofField, ofComponent, ofComponent?.parts[subcomponent - 1]] : [names[segment]];
  return parts.flatMap((part) => part?.name ?? []).join(': ');
}

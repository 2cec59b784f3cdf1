// The editor bundles this file, so it imports nothing from Node.
import { Hl7Error } from '../errors';

/** The occurrence or repetition `[*]`. */
export const EVERY = -1;

/** Positions are one-based; 0 means that the path leaves the part out. */
export interface Path {
  /** '' in a path that is relative to a segment. */
  readonly segment: string;
  readonly occurrence: number;
  readonly field: number;
  readonly repetition: number;
  readonly component: number;
  readonly subcomponent: number;
}

const POSITION = '([1-9]\\d{0,3})';
const INDEX = '(?:\\[([1-9]\\d{0,5}|\\*)\\])?';
const GRAMMAR = new RegExp(
  `^(?:([A-Z][A-Z0-9]{2})${INDEX}(?:$|[-.](?=\\d)))?(?:${POSITION}${INDEX}(?:[-.]${POSITION}(?:[-.]${POSITION})?)?)?$`,
);
const CACHE_SIZE = 2000;
const cache = new Map<string, Path>();

export function tryParsePath(written: string): Path | undefined {
  const known = cache.get(written);
  if (known) return known;
  const match = GRAMMAR.exec(String(written).trim());
  if (!match?.[0]) return undefined;
  const position = (group: number) => (match[group] === '*' ? EVERY : Number(match[group] ?? 0));
  const path = {
    segment: match[1] ?? '',
    occurrence: position(2),
    field: position(3),
    repetition: position(4),
    component: position(5),
    subcomponent: position(6),
  };
  if (cache.size >= CACHE_SIZE) cache.clear();
  cache.set(written, path);
  return path;
}

export function badPath(written: string, expected: string): Hl7Error {
  return new Hl7Error('BAD_PATH', `"${String(written).slice(0, 40)}" is not ${expected}`);
}

/** Parses a path that starts with a segment name. */
export function parsePath(written: string): Path {
  const path = tryParsePath(written);
  if (!path?.segment) throw badPath(written, 'a path such as PID-5.1, PID-3[2].1 or OBX[3]-5; numbers start at 1');
  return path;
}

export function hasWildcard({ occurrence, repetition }: Path): boolean {
  return occurrence === EVERY || repetition === EVERY;
}

export function formatPath({ segment, occurrence, field, repetition, component, subcomponent }: Path): string {
  const index = (position: number) => (position ? `[${position === EVERY ? '*' : position}]` : '');
  const parts = [field && `${field}${index(repetition)}`, component, subcomponent].filter(Boolean).join('.');
  return [segment + index(occurrence), parts].filter(Boolean).join('-');
}

import type { Table } from '../table/table';
import type { Condition } from './rule';
import { type Place, expand } from './scope';

export type TableNamed = (name: string) => Table;
type Test = (text: string, value: string, tableNamed: TableNamed) => boolean;

const numberIn = (text: string) => (text.trim() ? Number(text) : NaN);

const TESTS = {
  is: (text, value) => text === value,
  oneOf: (text, value) => value.split(',').some((one) => one.trim() === text),
  contains: (text, value) => text.includes(value),
  matches: (text, value) => new RegExp(value).test(text),
  above: (text, value) => numberIn(text) > Number(value),
  below: (text, value) => numberIn(text) < Number(value),
  notEmpty: (text) => text !== '',
  inTable: (text, value, tableNamed) => tableNamed(value).has(text),
} satisfies Record<string, Test>;

const OPPOSITES = { isNot: 'is', noneOf: 'oneOf', empty: 'notEmpty', notInTable: 'inTable' } as const;

/** With `[*]`, a test holds if it does at any place, and its opposite if it does at none. */
export function holds({ test, value }: Condition, place: Place, tableNamed: TableNamed): boolean {
  const opposite = OPPOSITES[test as keyof typeof OPPOSITES];
  const passes: Test = TESTS[opposite ?? test];
  return expand(place).some(({ within, path }) => passes(within.get(path), String(value), tableNamed)) !== !!opposite;
}

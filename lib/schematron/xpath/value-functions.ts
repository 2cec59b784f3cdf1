// Functions on numbers, dates and sequences. Those that pass numbers on are ours, as fontoxpath's decimals are doubles.
import { calculate, sumOf } from './arithmetic';
import { cast } from './cast';
import { compareItems, identityOf, isSame } from './compare';
import { adjustToZone, MOMENT_TYPES } from './dates';
import { delegate } from './fonto';
import { formatDate } from './format-date';
import { formatNumber } from './format-number';
import { doubleOf, isNumeric, round, type Numeric, type Rounding } from './numbers';
import { define, type XPathFunction } from './signatures';
import { atomize, EMPTY, isUntyped, itemsOf, Typed, typeError, valueOf, XPathError } from './values';
import type { Conversions, Item, Sequence, Value } from './values';

const DOUBLE_ROUNDINGS: Partial<Record<Rounding, (number: number) => number>> = {
  floor: Math.floor,
  ceiling: Math.ceil,
  round: Math.round,
};

function rounding(kind: Rounding, most: number): XPathFunction {
  const quick = DOUBLE_ROUNDINGS[kind];
  return define('number', [1, most], ([value, places], as) => {
    const number = as.number(value);
    if (number === undefined) return EMPTY;
    if (typeof number === 'number' && places === undefined && quick) return quick(number);
    const count = as.double(places ?? 0);
    return Number.isSafeInteger(count) ? valueOf(round(number, kind, count)) : typeError('a whole number is needed');
  });
}

function extreme(operator: '<' | '>'): XPathFunction {
  return define('any', 1, ([value], as) => {
    const items = itemsOf(value).map((item) => (isUntyped(item) ? (as.number([item]) as Numeric) : item));
    if (items.length === 0) return EMPTY;
    const best = items.reduce((a, b) => (compareItems(operator, b, a) || Number.isNaN(b) ? b : a));
    return isNumeric(best) && items.some((item) => typeof item === 'number') ? doubleOf(best) : [best];
  });
}

function distinctValues(items: Sequence): Sequence {
  if (items.some((item) => item instanceof Typed)) return delegate('distinct-values($_0)', [items]);
  const firsts = new Map<string, Item>();
  for (const item of items) if (!firsts.has(identityOf(item))) firsts.set(identityOf(item), atomize(item));
  return [...firsts.values()];
}

function onSequence(arity: number, body: (items: Sequence, ...numbers: number[]) => Sequence, most = arity) {
  return define('any', [arity, most], ([value, ...numbers], as) =>
    body(itemsOf(value), ...numbers.map((number) => Math.round(as.double(number)))),
  );
}

function counted(code: string, least: number, most: number): XPathFunction {
  return onSequence(1, (items) => {
    if (items.length < least || items.length > most) throw new XPathError(code, 'there are too few or too many items');
    return items;
  });
}

/** For each of the three types, a function whose first argument is of that type and may be empty. */
function onMoments(
  nameOf: (type: string) => string,
  arity: [number, number],
  body: (moment: Typed, second: Value | undefined, as: Conversions) => Value,
): Record<string, XPathFunction> {
  const onType = (type: string): XPathFunction =>
    define('any', arity, ([value, second], as) => {
      const item = as.single(value);
      if (item === undefined) return EMPTY;
      const moment = isUntyped(item) ? as.single(cast([item], type)) : item;
      return moment instanceof Typed && moment.type === type
        ? body(moment, second, as)
        : typeError(`an xs:${type} is needed`);
    });
  return Object.fromEntries(MOMENT_TYPES.map((type) => [nameOf(type), onType(type)]));
}

const DATE_FUNCTIONS = {
  ...onMoments(
    (type) => `format-${type}`,
    [2, 5],
    ({ text }, picture = '', as) => formatDate(text, as.string(picture)),
  ),
  ...onMoments(
    (type) => `adjust-${type}-to-timezone`,
    [1, 2],
    ({ type, text }, offset = 'PT0S', as) => [
      new Typed(type, adjustToZone(text, as.stringOf(as.single(offset)) || undefined)),
    ],
  ),
};

export const VALUE_FUNCTIONS: Record<string, XPathFunction> = {
  ...DATE_FUNCTIONS,
  floor: rounding('floor', 1),
  ceiling: rounding('ceiling', 1),
  round: rounding('round', 2),
  'round-half-to-even': rounding('round-half-to-even', 2),
  abs: define('number', 1, ([value], as) => {
    const number = as.number(value);
    if (number === undefined) return EMPTY;
    return typeof number === 'number'
      ? Math.abs(number)
      : calculate('*', [number], doubleOf(number) < 0 ? -1n : 1n, as);
  }),
  'format-number': define('string', 2, ([value, picture], as) =>
    formatNumber(as.number(value) ?? NaN, as.string(picture)),
  ),

  count: define('number', 1, ([value], as) => as.integer(itemsOf(value).length)),
  sum: define('any', [1, 2], ([value, zero], as) => sumOf(value, as) ?? zero ?? as.integer(0)),
  avg: define('any', 1, ([value], as) => {
    const sum = sumOf(value, as);
    return sum === undefined ? EMPTY : calculate('div', sum, as.integer(itemsOf(value).length), as);
  }),
  min: extreme('<'),
  max: extreme('>'),

  'distinct-values': onSequence(1, distinctValues),
  'index-of': define('number', 2, ([value, sought], as) => {
    const wanted = as.single(sought) ?? typeError('an item is needed');
    return itemsOf(value).flatMap((item, index) => (isSame(item, wanted) ? [as.integer(index + 1)] : []));
  }),
  head: onSequence(1, (items) => items.slice(0, 1)),
  tail: onSequence(1, (items) => items.slice(1)),
  reverse: onSequence(1, (items) => items.toReversed()),
  remove: onSequence(2, (items, position) => items.filter((_, index) => index + 1 !== position)),
  subsequence: onSequence(
    2,
    (items, start, length?: number) =>
      items.filter((_, index) => index + 1 >= start && (length === undefined || index + 1 < start + length)),
    3,
  ),
  'zero-or-one': counted('FORG0003', 0, 1),
  'one-or-more': counted('FORG0004', 1, Infinity),
  'exactly-one': counted('FORG0005', 1, 1),
};

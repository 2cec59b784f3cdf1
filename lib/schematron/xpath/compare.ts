import { cast } from './cast';
import { instantOf, isMoment } from './dates';
import { delegate } from './fonto';
import { stringsOf } from './lookup';
import { compareNumbers, decimalOf, isNumeric } from './numbers';
import { booleanOf, isTrue, isUntyped, itemsOf, normalizeSpace, QName, Typed, typeError } from './values';
import type { Conversions, Item, Value } from './values';

type Comparable = string | number | boolean;
type Relation = (a: Comparable, b: Comparable) => boolean;

const RELATIONS = {
  '=': (a, b) => a === b,
  '!=': (a, b) => a !== b,
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>': (a, b) => a > b,
  '>=': (a, b) => a >= b,
} satisfies Record<string, Relation>;

export type Comparison = keyof typeof RELATIONS;

export const VALUE_COMPARISONS: Record<string, Comparison> = {
  eq: '=',
  ne: '!=',
  lt: '<',
  le: '<=',
  gt: '>',
  ge: '>=',
};

export function isComparison(operator: string): operator is Comparison {
  return operator in RELATIONS;
}

function comparable(item: Item): Comparable {
  if (isNumeric(item)) return decimalOf(item).toString();
  return item instanceof QName ? `{${item.uri}}${item.local}` : typeof item === 'object' ? item.text : item;
}

function typeOf(item: Item): string {
  if (typeof item === 'string' || isUntyped(item)) return 'string';
  if (item instanceof Typed) return item.type.replace(/.*Duration/, 'duration');
  return item instanceof QName ? 'QName' : isNumeric(item) ? 'number' : 'boolean';
}

/** The same for two items just when XPath holds them equal. It is not for dates and durations. */
export function identityOf(item: Item): string {
  return `${typeOf(item)} ${comparable(item)}`;
}

/** `eq` and its kin, which take a node's text as a string. */
export function compareItems(operator: Comparison, a: Item, b: Item): boolean {
  if (isNumeric(a) && isNumeric(b)) return RELATIONS[operator](compareNumbers(a, b), 0);
  if (typeOf(a) !== typeOf(b)) typeError(`a ${typeOf(a)} is compared with a ${typeOf(b)}`);
  if (isMoment(a) && isMoment(b)) return compareItems(operator, instantOf(a.text), instantOf(b.text));
  if (a instanceof Typed) return isTrue(delegate(`$_0 ${operator} $_1`, [[a], [b]]));
  return RELATIONS[operator](comparable(a), comparable(b));
}

/** Like `eq`, but items of different types just differ. */
export function isSame(a: Item, b: Item): boolean {
  return typeOf(a) === typeOf(b) && compareItems('=', a, b);
}

function castFor(other: Item, item: Item, as: Conversions): Item {
  if (!isUntyped(item)) return item;
  if (isNumeric(other)) return as.number([item]) as number;
  if (other instanceof Typed) return as.single(cast([item], other.type)) as Item;
  return typeof other === 'boolean' ? booleanOf(normalizeSpace(item.text)) : item;
}

/** `=` and its kin: true if any item on the left and any on the right are so related. */
export function generalComparison(operator: Comparison, as: Conversions): (left: Value, right: Value) => boolean {
  const related: Relation = RELATIONS[operator];
  const ordering = operator !== '=' && operator !== '!=';
  const pair = (a: Item, b: Item): boolean => {
    if (as.version1 && (isNumeric(a) || isNumeric(b) || (ordering && !(a instanceof Typed || b instanceof Typed)))) {
      return related(as.numberOf(a), as.numberOf(b));
    }
    if (typeof b === 'string' && isUntyped(a)) return related(a.text, b);
    return compareItems(operator, castFor(b, a, as), castFor(a, b, as));
  };
  const truth = (value: Value): number =>
    ordering && typeof value !== 'object' ? as.numberOf(value) : Number(isTrue(value));

  return (left, right) => {
    if (as.version1 && (typeof left === 'boolean' || typeof right === 'boolean')) {
      return related(truth(left), truth(right));
    }
    if (operator === '=') {
      const found = lookUp(left, right) ?? lookUp(right, left);
      if (found !== undefined) return found;
    }
    for (const a of itemsOf(left)) {
      if (typeof right !== 'object') {
        if (pair(a, right)) return true;
      } else for (const b of right) if (pair(a, b)) return true;
    }
    return false;
  };
}

function lookUp(wanted: Value, among: Value): boolean | undefined {
  const strings = typeof among === 'object' && stringsOf(among);
  if (!strings) return undefined;
  const items = itemsOf(wanted);
  if (!items.every((item) => typeOf(item) === 'string')) return undefined;
  return items.some((item) => strings.has(comparable(item) as string));
}

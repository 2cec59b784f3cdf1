import { stringsOf } from './lookup';
import { isTrue, isUntyped, itemsOf, normalizeSpace, QName, typeError, XPathError } from './values';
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
  return item instanceof QName ? `{${item.uri}}${item.local}` : typeof item === 'object' ? item.text : item;
}

function typeOf(item: Item): string {
  return isUntyped(item) ? 'string' : item instanceof QName ? 'QName' : typeof item;
}

/** The same for two items just when XPath holds them equal. */
export function identityOf(item: Item): string {
  return `${typeOf(item)} ${comparable(item)}`;
}

/** `eq` and its kin, which take a node's text as a string. */
export function compareItems(operator: Comparison, a: Item, b: Item): boolean {
  if (typeOf(a) !== typeOf(b)) typeError(`a ${typeOf(a)} is compared with a ${typeOf(b)}`);
  return RELATIONS[operator](comparable(a), comparable(b));
}

function castFor(other: Item, item: Item, as: Conversions): Item {
  if (!isUntyped(item)) return item;
  if (typeof other === 'number') return as.number([item]) as number;
  if (typeof other !== 'boolean') return item;
  const text = normalizeSpace(item.text);
  if (!['true', 'false', '1', '0'].includes(text)) throw new XPathError('FORG0001', 'text is neither true nor false');
  return text === 'true' || text === '1';
}

/** `=` and its kin: true if any item on the left and any on the right are so related. */
export function generalComparison(operator: Comparison, as: Conversions): (left: Value, right: Value) => boolean {
  const related: Relation = RELATIONS[operator];
  const ordering = operator !== '=' && operator !== '!=';
  const pair = (a: Item, b: Item): boolean => {
    if (as.version1 && (ordering || typeof a === 'number' || typeof b === 'number')) {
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

import type { XmlNode } from '../tree/node';
import { compareItems, generalComparison, isComparison, VALUE_COMPARISONS } from './compare';
import { EMPTY, inDocumentOrder, nodesOf, typeError, XPathError, type Conversions, type Value } from './values';

type Operator = (left: Value, right: Value) => Value;

const LONGEST_RANGE = 10_000_000;

const ARITHMETIC: Record<string, (a: number, b: number) => Value> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  div: (a, b) => a / b,
  mod: (a, b) => a % b,
  idiv(a, b) {
    if (!Number.isFinite(a / b)) throw new XPathError('FOAR0001', 'an integer division has no result');
    return Math.trunc(a / b);
  },
  to(a, b) {
    if (!Number.isInteger(a) || !Number.isInteger(b)) typeError('a range needs whole numbers');
    if (b - a >= LONGEST_RANGE) throw new XPathError('XPDY0130', 'a range is too long');
    return Array.from({ length: b - a + 1 }, (_, index) => a + index);
  },
};

const NODE_ORDER: Record<string, (distance: number) => boolean> = {
  is: (distance) => distance === 0,
  '<<': (distance) => distance < 0,
  '>>': (distance) => distance > 0,
};

function onBoth<T>(convert: (value: Value) => T | undefined, combine: (a: T, b: T) => Value): Operator {
  return (left, right) => {
    const a = convert(left);
    const b = convert(right);
    return a === undefined || b === undefined ? EMPTY : combine(a, b);
  };
}

function union(a: readonly XmlNode[], b: readonly XmlNode[]): Value {
  return inDocumentOrder(a.length === 0 ? b : b.length === 0 ? a : a.concat(b));
}

/** Every binary operator but `and` and `or`, which may leave their right side alone. */
export function operatorOf(name: string, as: Conversions): Operator {
  if (isComparison(name)) return generalComparison(name, as);
  const comparison = VALUE_COMPARISONS[name];
  if (comparison) {
    return onBoth(as.single.bind(as), (a, b) => compareItems(comparison, a, b));
  }
  const arithmetic = ARITHMETIC[name];
  if (arithmetic) return onBoth(as.number.bind(as), arithmetic);
  const ordered = NODE_ORDER[name];
  if (ordered) return onBoth(as.node.bind(as), (a, b) => ordered(a.order - b.order));
  if (name === '||') return (left, right) => as.stringOf(as.single(left)) + as.stringOf(as.single(right));
  if (name === '|') return onBoth(nodesOf, union);
  return onBoth(nodesOf, (a, b) => {
    const others = new Set(b);
    return inDocumentOrder(a.filter((node) => others.has(node) === (name === 'intersect')));
  });
}

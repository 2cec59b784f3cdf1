import type { XmlNode } from '../tree/node';
import { calculate, isArithmetic } from './arithmetic';
import { compareItems, generalComparison, isComparison, VALUE_COMPARISONS } from './compare';
import { doubleOf, type Numeric } from './numbers';
import { EMPTY, inDocumentOrder, nodesOf, typeError, XPathError, type Conversions, type Value } from './values';

type Operator = (left: Value, right: Value) => Value;

const LONGEST_RANGE = 10_000_000;

function range(a: Numeric, b: Numeric, as: Conversions): Value {
  const [first, last] = [doubleOf(a), doubleOf(b)];
  if (!Number.isInteger(first) || !Number.isInteger(last)) typeError('a range needs whole numbers');
  if (last - first >= LONGEST_RANGE) throw new XPathError('XPDY0130', 'a range is too long');
  return Array.from({ length: last - first + 1 }, (_, index) => as.integer(first + index));
}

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
  if (isArithmetic(name)) return (left, right) => calculate(name, left, right, as);
  if (name === 'to') return onBoth(as.number.bind(as), (a, b) => range(a, b, as));
  const ordered = NODE_ORDER[name];
  if (ordered) return onBoth(as.node.bind(as), (a, b) => ordered(a.order - b.order));
  if (name === '||') return (left, right) => as.stringOf(as.single(left)) + as.stringOf(as.single(right));
  if (name === '|') return onBoth(nodesOf, union);
  return onBoth(nodesOf, (a, b) => {
    const others = new Set(b);
    return inDocumentOrder(a.filter((node) => others.has(node) === (name === 'intersect')));
  });
}

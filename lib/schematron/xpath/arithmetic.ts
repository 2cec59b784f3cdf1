import { addDuration, isDuration, isMoment, timeBetween } from './dates';
import { delegate } from './fonto';
import { compareNumbers, divideDecimals, doubleOf, integerOf, operate, type Numeric, type Operation } from './numbers';
import { EMPTY, itemsOf, Typed, valueOf, XPathError, type Conversions, type Item, type Value } from './values';

function divisor<T extends Numeric>(number: T): T {
  if (compareNumbers(number, 0n) === 0) throw new XPathError('FOAR0001', 'a number is divided by zero');
  return number;
}

function wholeQuotient(a: number, b: number): bigint {
  if (!Number.isFinite(a / divisor(b))) throw new XPathError('FOAR0002', 'an integer division has no result');
  return BigInt(Math.trunc(a / b));
}

const OPERATIONS = {
  '+': { integers: (a, b) => a + b, decimals: (a, b) => a.plus(b), doubles: (a, b) => a + b },
  '-': { integers: (a, b) => a - b, decimals: (a, b) => a.minus(b), doubles: (a, b) => a - b },
  '*': { integers: (a, b) => a * b, decimals: (a, b) => a.times(b), doubles: (a, b) => a * b },
  div: { decimals: (a, b) => divideDecimals(a, divisor(b)), doubles: (a, b) => a / b },
  mod: { integers: (a, b) => a % divisor(b), decimals: (a, b) => a.modulo(divisor(b)), doubles: (a, b) => a % b },
  idiv: { decimals: (a, b) => integerOf(a.dividedToIntegerBy(divisor(b))), doubles: wholeQuotient },
} satisfies Record<string, Operation<Numeric>>;

export type Arithmetic = keyof typeof OPERATIONS;

export function isArithmetic(operator: string): operator is Arithmetic {
  return Object.hasOwn(OPERATIONS, operator);
}

export function calculate(operator: Arithmetic, left: Value, right: Value, as: Conversions): Value {
  const [first, second] = [as.single(left), as.single(right)];
  if (first instanceof Typed || second instanceof Typed) return calculateWithDates(operator, first, second);
  if (!as.version1 && (first === undefined || second === undefined)) return EMPTY;
  const result = operate<Numeric>(OPERATIONS[operator], as.number(left) as Numeric, as.number(right) as Numeric);
  return as.version1 ? doubleOf(result) : valueOf(result);
}

function calculateWithDates(operator: Arithmetic, first: Item | undefined, second: Item | undefined): Value {
  if (first === undefined || second === undefined) return EMPTY;
  const adds = operator === '+';
  if (adds && isDuration(first) && isMoment(second)) return calculateWithDates(operator, second, first);
  if ((adds || operator === '-') && isMoment(first) && isDuration(second)) {
    return [new Typed(first.type, addDuration(first.text, second.text, adds ? 1 : -1))];
  }
  if (operator === '-' && isMoment(first) && isMoment(second) && first.type === second.type) {
    return [timeBetween(second.text, first.text)];
  }
  return delegate(`$_0 ${operator} $_1`, [[first], [second]]);
}

/** Undefined for no items. */
export function sumOf(value: Value, as: Conversions): Value | undefined {
  const terms = itemsOf(value).map((item) => (item instanceof Typed ? [item] : valueOf(as.number([item]) as Numeric)));
  return terms.length === 0 ? undefined : terms.reduce((sum, term) => calculate('+', sum, term, as));
}

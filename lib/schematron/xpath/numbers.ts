// XPath 2's numbers: `xs:integer` is a bigint and `xs:decimal` a Decimal, both exact, and `xs:double` is a number.
import { Decimal } from 'decimal.js';

export type Numeric = bigint | Decimal | number;

const Exact = Decimal.clone({ precision: 200, toExpNeg: -9e15, toExpPos: 9e15 });
/** XPath leaves the precision of a quotient open. This is Saxon's. */
const DIVISION_PLACES = 18;

export function isNumeric(item: unknown): item is Numeric {
  return typeof item === 'number' || typeof item === 'bigint' || item instanceof Decimal;
}

export function decimalOf(value: Numeric | string): Decimal {
  const decimal = new Exact(value);
  return decimal.isZero() ? decimal.abs() : decimal;
}

/** Takes a double as the binary fraction that it is: 1.005e0 lies just below 1.005. */
export function exactly(number: Numeric): Decimal {
  return new Exact(typeof number === 'number' && number !== 0 ? number.toPrecision(100) : number);
}

export function doubleOf(number: Numeric): number {
  return typeof number === 'object' ? Number(number.toString()) : Number(number);
}

export function integerOf(number: Numeric): bigint {
  return BigInt(decimalOf(number).trunc().toString());
}

/** One operation for each type. */
export interface Operation<T> {
  integers?(a: bigint, b: bigint): T;
  decimals(a: Decimal, b: Decimal): T;
  doubles(a: number, b: number): T;
}

/** Works in the narrowest type that holds both operands. */
export function operate<T>(operation: Operation<T>, a: Numeric, b: Numeric): T {
  if (typeof a === 'number' || typeof b === 'number') return operation.doubles(doubleOf(a), doubleOf(b));
  if (typeof a === 'bigint' && typeof b === 'bigint' && operation.integers) return operation.integers(a, b);
  return operation.decimals(decimalOf(a), decimalOf(b));
}

const ORDER: Operation<number> = {
  integers: (a, b) => (a < b ? -1 : Number(a > b)),
  decimals: (a, b) => a.comparedTo(b),
  doubles: (a, b) => (a === b ? 0 : a - b),
};

/** Negative, zero or positive; NaN if the two have no order. */
export function compareNumbers(a: Numeric, b: Numeric): number {
  return operate(ORDER, a, b);
}

export function divideDecimals(a: Decimal, b: Decimal): Decimal {
  const scaleOf = (decimal: Decimal): number => decimal.precision() - 1 - decimal.e;
  return a
    .dividedBy(b)
    .toDecimalPlaces(DIVISION_PLACES + Math.max(0, scaleOf(a) - scaleOf(b)), Decimal.ROUND_HALF_DOWN);
}

const ROUNDINGS = {
  floor: Decimal.ROUND_FLOOR,
  ceiling: Decimal.ROUND_CEIL,
  round: Decimal.ROUND_HALF_CEIL,
  'round-half-to-even': Decimal.ROUND_HALF_EVEN,
};

export type Rounding = keyof typeof ROUNDINGS;

/** The result has the type of the number. */
export function round(number: Numeric, rounding: Rounding, places: number): Numeric {
  const rounded = exactly(number).toNearest(`1e${-places}`, ROUNDINGS[rounding]);
  return typeof number === 'number' ? rounded.toNumber() : typeof number === 'bigint' ? integerOf(rounded) : rounded;
}

/** XPath 1.0 writes no exponent; later versions write one from a million up and below a millionth. */
export function writeDouble(number: number, version1: boolean): string {
  if (!Number.isFinite(number)) return version1 ? String(number) : String(number).replace('Infinity', 'INF');
  if (version1) return String(number).includes('e') ? decimalOf(number).toString() : String(number);
  if (number === 0) return Object.is(number, -0) ? '-0' : '0';
  if (Math.abs(number) >= 1e-6 && Math.abs(number) < 1e6) return String(number);
  return number.toExponential().replace(/(\.\d+)?e\+?/, (_, fraction = '.0') => `${fraction}E`);
}

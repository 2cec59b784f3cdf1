// How NIST's expressions compare values, and the code formats that they know.
import { parseDate } from '../../../dates';
import { FORMS } from '../../values';

export interface Typed {
  value: string;
  type: { name: string };
}

export interface Comparison {
  holds(order: number): boolean;
  /** Equal values must also be written alike. */
  isIdentical: boolean;
  /** Times are compared to the precision of the less precise one. */
  isTruncated: boolean;
}

export const OPERATORS = new Map<string, Comparison['holds']>([
  ['EQ', (order) => order === 0],
  ['NE', (order) => order !== 0],
  ['GT', (order) => order > 0],
  ['GE', (order) => order >= 0],
  ['LT', (order) => order < 0],
  ['LE', (order) => order <= 0],
]);

const orderOf = <T>(a: T, b: T) => (a < b ? -1 : Number(a > b));

function orderOfTimes(a: string, b: string, isTruncated: boolean): number | undefined {
  const parts = [a, b].map((time) => time.split(/(?=[+-])/));
  const precision = isTruncated ? Math.min(...parts.map(([digits = '']) => digits.length)) : Infinity;
  // A time with no offset is taken to have the other's.
  const offset = parts[0]?.[1] ?? parts[1]?.[1] ?? '+0000';
  const [first, second] = parts.map(([digits = '', own = offset]) =>
    parseDate(digits.slice(0, precision) + (precision <= 8 ? offset : own)),
  );
  return first && second && orderOf(first.getTime(), second.getTime());
}

/** Undefined if a value does not have the form of its type. */
export function compare(a: Typed, b: Typed, { holds, isIdentical, isTruncated }: Comparison): boolean | undefined {
  const either = (pattern: RegExp) => pattern.test(a.type.name) || pattern.test(b.type.name);
  const isEquality = holds(1) === holds(-1);
  let order: number | undefined = orderOf(a.value, b.value);
  if (either(/^(NM|SI)$/)) {
    order = FORMS.NM?.test(a.value) && FORMS.NM.test(b.value) ? orderOf(Number(a.value), Number(b.value)) : undefined;
  } else if (either(/^(DT|DTM|TS)$/)) {
    order = orderOfTimes(a.value, b.value, isTruncated);
  } else if (either(/^TM$/)) {
    order = orderOfTimes(`20000101${a.value}`, `20000101${b.value}`, isTruncated);
  }
  if (order === undefined) return undefined;
  return holds(isIdentical && isEquality && !isTruncated ? orderOf(a.value, b.value) : order);
}

const digitsFromRight = (text: string) => [...text].reverse().map(Number);

/** LOINC's check digit is Luhn's. */
function isLoinc(code: string): boolean {
  if (!/^\d{1,7}-\d$/.test(code)) return false;
  const weighted = digitsFromRight(code.replace('-', '')).map((digit, at) => digit * (1 + (at % 2)));
  return weighted.reduce((sum, product) => sum + (product > 9 ? product - 9 : product), 0) % 10 === 0;
}

/** SNOMED CT's check digit is Verhoeff's: a product in the symmetries of a pentagon, of digits permuted by position. */
function isSnomed(code: string): boolean {
  const permute = (digit: number, times: number): number =>
    times === 0 ? digit : permute(Number('1576283094'[digit]), times - 1);
  const multiply = (a: number, b: number) => ((a < 5 ? a + b : a - b + 10) % 5) + (a < 5 === b < 5 ? 0 : 5);
  const product = () => digitsFromRight(code).reduce((sum, digit, at) => multiply(sum, permute(digit, at % 8)), 0);
  return /^\d{6,18}$/.test(code) && product() === 0;
}

export const CODE_FORMATS = new Map([
  ['LOINC', isLoinc],
  ['SNOMED', isSnomed],
]);

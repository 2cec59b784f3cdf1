// Numeric results: SN, and the NM and NR that a result may hold.
import type { Extension, ObservationComponent, Quantity } from '@medplum/fhirtypes';
import { extension, list } from '../elements';
import type { Value } from '../field';
import { parseNumber, units } from './nm';

type Result = Omit<ObservationComponent, 'code'>;

const COMPARATORS = ['<', '<=', '>=', '>'] as const;
/** Senders often write a structured numeric as one component, and a comparator into an NM. */
const IN_ONE_PIECE = /^(<>|[<>]=?|=)?\s*([+-]?[\d.]+(?:e[+-]?\d+)?)(?:\s*([-+:/])\s*([+-]?[\d.]+)?)?$/i;

const originalText = (text: string | undefined): Extension[] => [extension('originalText', { valueString: text })];

function partsOf(value: Value): (string | undefined)[] {
  const parts = [1, 2, 3, 4].map((position) => value.at(position).text);
  const [first, ...others] = parts;
  return first && !others.some(Boolean) ? (IN_ONE_PIECE.exec(first)?.slice(1) ?? parts) : parts;
}

/** A Quantity, Range or Ratio if one can say just what the message does, and else undefined. */
export function structuredNumeric(value: Value, unit: Value): Result | undefined {
  const parts = partsOf(value);
  const [sign = '=', first, separator, second] = parts;
  const [one, other] = [parseNumber(first), parseNumber(second)];
  const comparator = COMPARATORS.find((known) => known === sign);
  if (one === undefined || (!comparator && sign !== '=')) return undefined;
  const measure = (number: number): Quantity => ({ value: number, ...units(unit) });
  if (!separator && !second) {
    // JSON's numbers have no trailing zeros, which in a result show its precision.
    const precise = /\.\d*0$/.test(first ?? '') ? originalText(first) : undefined;
    return { valueQuantity: { extension: precise, comparator, ...measure(one) } };
  }
  if (other === undefined) return undefined;
  const written = originalText(list(...parts).join(' '));
  if (separator === ':' || separator === '/') {
    return {
      valueRatio: { extension: written, numerator: { comparator, ...measure(one) }, denominator: measure(other) },
    };
  }
  if (separator !== '-' || comparator || one > other) return undefined;
  return { valueRange: { extension: written, low: measure(one), high: measure(other) } };
}

export function numericRange(value: Value, unit: Value): Result | undefined {
  const ends = [value.at(1), value.at(2)];
  const [low, high] = ends.map((end) => parseNumber(end.text));
  if (ends.some((end) => !end.isEmpty && parseNumber(end.text) === undefined)) return undefined;
  if ((low ?? high) === undefined || (low ?? -Infinity) > (high ?? Infinity)) return undefined;
  const measure = (number?: number) => (number === undefined ? undefined : { value: number, ...units(unit) });
  return { valueRange: { low: measure(low), high: measure(high) } };
}

/** The limits of a reference range that is plainly `low-high`. All other ranges stay text alone. */
export function rangeLimits(text: string, unit: Value): { low: Quantity; high: Quantity } | undefined {
  const match = /^(-?[\d.]+) ?- ?(-?[\d.]+)$/.exec(text);
  const [low, high] = [parseNumber(match?.[1]), parseNumber(match?.[2])];
  if (low === undefined || high === undefined || low > high) return undefined;
  const measure = units(unit);
  return { low: { value: low, ...measure }, high: { value: high, ...measure } };
}

// NM, and numbers with units: CQ.
import type { Quantity } from '@medplum/fhirtypes';
import { UCUM } from '../elements';
import type { Value } from '../field';
import { codeSystem, siteMapping } from './cwe';

/** FHIR's units of time, each with its minutes and the names that senders give it. */
const TIME_UNITS = [
  ['s', 1 / 60, /^s(ec(ond)?s?)?$/i],
  ['min', 1, /^m(in(ute)?s?)?$/i],
  ['h', 60, /^h(rs?|ours?)?$/i],
  ['d', 1440, /^d(ays?)?$/i],
  ['wk', 10_080, /^w(ks?|eeks?)?$/i],
  ['mo', undefined, /^(l|mo(nths?)?)$/i],
  ['a', undefined, /^(a|yrs?|years?)$/i],
] as const;

/** Undefined for what is no number, or has more digits than JSON's numbers keep. */
export function parseNumber(text: string | undefined): number | undefined {
  if (!text || !/^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d\d?)?$/i.test(text)) return undefined;
  const isExact = text.length <= 15 || (/[1-9](?:[\d.]*[1-9])?/.exec(text)?.[0].replace('.', '').length ?? 0) <= 15;
  // Adding 0 turns -0, which JSON lacks, into 0.
  return isExact && Number.isFinite(Number(text)) ? Number(text) + 0 : undefined;
}

export function decimal(value: Value): number | undefined {
  if (value.isEmpty) return undefined;
  return parseNumber(value.text) ?? value.report('warning', 'UNREADABLE_VALUE', 'is not a number, and is left out');
}

/** One that is out of FHIR's range is not mapped. */
export function wholeNumber(value: Value, least: 0 | 1): number | undefined {
  const number = parseNumber(value.peek());
  if (number === undefined || !Number.isInteger(number) || number < least || number >= 2 ** 31) return undefined;
  value.markUsed();
  return number;
}

/** A unit gets a code only if the message or the site names its system: `mg/dl` may or may not be UCUM. */
export function units(cwe: Value): Quantity {
  const [code, systemName] = [cwe.at(1).peek()?.replace(/\s+/g, ' '), cwe.at(3).peek()];
  const unit = cwe.at(2).text ?? cwe.at(1).text ?? cwe.at(9).text;
  const mapped = code ? siteMapping(cwe, code, systemName) : undefined;
  const system = mapped ? mapped.system || UCUM : code && codeSystem(cwe, cwe.at(3).text);
  if (!system) return { unit };
  cwe.at(1).markUsed();
  return { unit: mapped?.display || unit, system, code: mapped?.code ?? code };
}

export function quantity(amount: Value, unit: Value): Quantity | undefined {
  const value = decimal(amount);
  return value === undefined ? undefined : { value, ...units(unit) };
}

export function cq(value: Value): Quantity | undefined {
  return quantity(value.at(1), value.at(2));
}

export interface TimeSpan {
  value: number;
  unit: (typeof TIME_UNITS)[number][0];
  /** Months and years have no fixed number of them. */
  minutes: number | undefined;
}

export function parseTimeSpan(amount: string | undefined, unitName = ''): TimeSpan | undefined {
  const value = parseNumber(amount);
  const [unit, minutes] = TIME_UNITS.find(([, , names]) => names.test(unitName)) ?? [];
  return value !== undefined && value >= 0 && unit ? { value, unit, minutes: minutes && value * minutes } : undefined;
}

/** Without a unit of time, the amount is not mapped. */
export function timeSpan(amount: Value, unit: Value): TimeSpan | undefined {
  const span = parseTimeSpan(amount.peek(), unit.at(1).peek());
  if (span) for (const value of [amount, unit]) value.markUsed();
  return span;
}

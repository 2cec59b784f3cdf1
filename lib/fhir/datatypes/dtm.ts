// DTM, and what is built on it: TS, DT, TM and DR.
import type { Period } from '@medplum/fhirtypes';
import type { Value } from '../field';
import { FIXED_OFFSET, offsetMs } from '../time-zone';

const DTM = /^(\d{4})(?:(\d\d)(?:(\d\d)(?:(\d\d)(?:(\d\d)(?:(\d\d)(\.\d{1,9})?)?)?)?)?)?(?:([+-]\d\d):?(\d\d))?$/;
const TM = /^([01]\d|2[0-3]):?([0-5]\d)?:?([0-5]\d(?:\.\d{1,9})?)?(?:[+-]\d{4})?$/;

export const hasTime = (dateTime: string | undefined): dateTime is `${string}T${string}` => dateTime?.[10] === 'T';

/** As precise as the message has it, except that FHIR's times need their seconds and their offset. */
export function dateTime(value: Value): string | undefined {
  const text = value.at(1).text;
  if (!text) return undefined;
  const [, year, month, day, hour, minute = '00', second = '00', fraction = '', east, eastMinutes] =
    DTM.exec(text) ?? [];
  const clock = `${year}-${month ?? '01'}-${day ?? '01'}T${hour ?? '00'}:${minute}:${second}`;
  const clockMs = Date.parse(`${clock}Z`);
  const offset = east && `${east}:${eastMinutes}`;
  const isReal = year && year !== '0000' && hour !== '24' && new Date(clockMs).getUTCDate() === Number(day ?? 1);
  if (!isReal || (offset && !FIXED_OFFSET.test(offset))) {
    return value.report('warning', 'UNREADABLE_VALUE', 'is not a date in the form YYYYMMDDHHMMSS, and is left out');
  }
  if (!hour) return clock.slice(0, day ? 10 : month ? 7 : 4);
  return clock + fraction + (offset ?? value.conversion.offsetOf(clockMs));
}

export function date(value: Value): string | undefined {
  return dateTime(value)?.slice(0, 10);
}

/** An instant needs a time of day, and we invent none. */
export function instant(value: Value): string | undefined {
  const found = dateTime(value);
  if (!found || hasTime(found)) return found;
  return value.report('warning', 'UNREADABLE_VALUE', 'has no time of day, which its element needs, and is left out');
}

export function timeOfDay(text: string | undefined): string | undefined {
  const [, hour, minute = '00', second = '00'] = TM.exec(text?.trim() ?? '') ?? [];
  return hour && `${hour}:${minute}:${second}`;
}

/** A later or earlier time, with the same offset. A date alone moves only by whole days. */
export function shifted(from: string | undefined, minutes: number | undefined): string | undefined {
  if (!from || minutes === undefined || (!hasTime(from) && (from.length < 10 || minutes % 1440 !== 0)))
    return undefined;
  const offset = hasTime(from) ? from.slice(-6) : '';
  const clock = new Date(Date.parse(from) + minutes * 60_000 + (offset ? offsetMs(offset) : 0));
  if (!(clock.getUTCFullYear() >= 1 && clock.getUTCFullYear() <= 9999)) return undefined;
  return clock.toISOString().slice(0, offset ? 19 : 10) + offset;
}

export function isBefore(first: string, second: string): boolean {
  if (hasTime(first) && hasTime(second)) return Date.parse(first) < Date.parse(second);
  const length = Math.min(first.length, second.length);
  return first.slice(0, length) < second.slice(0, length);
}

export function period(from: Value, to: Value): Period | undefined {
  const [start, end] = [dateTime(from), dateTime(to)];
  if (!start || !end || !isBefore(end, start)) return start || end ? { start, end } : undefined;
  to.report('warning', 'UNREADABLE_VALUE', 'is before the start of its period, and is left out');
  return { start };
}

export function dateRange(dr: Value): Period | undefined {
  return period(dr.at(1), dr.at(2));
}

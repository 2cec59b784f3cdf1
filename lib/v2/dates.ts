import { Hl7Error } from '../errors';

export type DatePrecision = 'day' | 'minute' | 'second' | 'millisecond';

const DIGITS: Record<DatePrecision, number> = { day: 8, minute: 12, second: 14, millisecond: 18 };
const TIMESTAMP =
  /^(\d{4})(?:(\d\d)(?:(\d\d)(?:(\d\d)(?:(\d\d)(?:(\d\d)(\.\d+)?)?)?)?)?)?(?:([+-])([01]\d)([0-5]\d))?$/;

/** The offset at the end of a timestamp, such as `+0900`, or ''. */
export function offsetOf(timestamp: string): string {
  return /[+-][01]\d[0-5]\d$/.exec(timestamp.trim())?.[0] ?? '';
}

/**
 * Reads YYYY[MM[DD[HH[MM[SS[.S]]]]]][+ZZZZ]. Undefined if it is no real date. A time with no offset takes the default
 * one, or is local. A date with no time is always local, so that a birthday stays on its day.
 */
export function parseDate(text: string, defaultOffset = ''): Date | undefined {
  const match = TIMESTAMP.exec(/^\d{10}[\d.]*$/.test(text) ? text + defaultOffset : text);
  if (!match) return undefined;
  const part = (group: number, absent = 0) => Number(match[group] ?? absent);
  const [year, month, day, hour, minute, second] = [part(1), part(2, 1) - 1, part(3, 1), part(4), part(5), part(6)];
  const millisecond = Number((match[7] ?? '.').slice(1, 4).padEnd(3, '0'));
  const date = new Date(0);
  date.setUTCFullYear(year, month, day);
  if (date.getUTCMonth() !== month || hour > 23 || minute > 59 || second > 59) return undefined;
  if (match[8]) {
    const offset = (match[8] === '-' ? -1 : 1) * (part(9) * 60 + part(10));
    date.setUTCHours(hour, minute - offset, second, millisecond);
  } else {
    date.setFullYear(year, month, day);
    date.setHours(hour, minute, second, millisecond);
  }
  return date;
}

function pad(number: number, width = 2): string {
  return String(number).padStart(width, '0');
}

/** Local time, with its offset unless only the day is written. */
export function formatDate(date: Date, precision: DatePrecision = 'second'): string {
  if (Number.isNaN(date.getTime())) throw new Hl7Error('BAD_VALUE', 'The date is not valid');
  if (!Object.hasOwn(DIGITS, precision)) {
    throw new Hl7Error('BAD_VALUE', `The precision must be one of ${Object.keys(DIGITS).join(', ')}`);
  }
  const day = pad(date.getFullYear(), 4) + pad(date.getMonth() + 1) + pad(date.getDate());
  if (precision === 'day') return day;
  const time = `${pad(date.getHours())}${pad(date.getMinutes())}${pad(date.getSeconds())}.${pad(date.getMilliseconds(), 3)}`;
  const east = -Math.round(date.getTimezoneOffset());
  const offset = (east < 0 ? '-' : '+') + pad(Math.floor(Math.abs(east) / 60)) + pad(Math.abs(east) % 60);
  return (day + time).slice(0, DIGITS[precision]) + offset;
}

// The calendar. fontoxpath miscounts when it adds a duration to a date, and takes the 30th of February.
// A moment is the canonical text of a date, a time or a dateTime. One without a time zone counts as UTC.
import type { Decimal } from 'decimal.js';
import { decimalOf } from './numbers';
import { Typed, XPathError, type Item } from './values';

export const MOMENT_TYPES = ['date', 'time', 'dateTime'];

const MOMENT =
  /^(?:(?<Y>-?\d{4,})-(?<M>\d\d)-(?<D>\d\d))?T?(?:(?<H>\d\d):(?<m>\d\d):(?<s>\d\d)(?:\.(?<f>\d+))?)?(?<Z>.*)$/;
const DURATION = /^-?P(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?$/;

export function isMoment(item: Item): item is Typed & { type: 'date' | 'time' | 'dateTime' } {
  return item instanceof Typed && MOMENT_TYPES.includes(item.type);
}

export function isDuration(item: Item): item is Typed & { type: 'dayTimeDuration' | 'yearMonthDuration' } {
  return item instanceof Typed && item.type.endsWith('Duration');
}

export type Parts = Record<string, string | undefined>;

export const partsOf = (moment: string): Parts => MOMENT.exec(moment.trim())?.groups ?? {};

/** The date and time as written, to the second, as if they were UTC. */
export function clockOf({ Y = '1972', M = '12', D = '31', H = '0', m = '0', s = '0' }: Parts): Date {
  const clock = new Date(0);
  clock.setUTCFullYear(Number(Y), Number(M) - 1, Number(D));
  clock.setUTCHours(Number(H), Number(m), Number(s));
  return clock;
}

export function isRealDay(moment: string): boolean {
  const { Y, M, D } = partsOf(moment);
  return clockOf({ Y, M, D }).getUTCDate() === Number(D);
}

function offsetOf(zone = ''): number {
  return (zone.startsWith('-') ? -60 : 60) * (Number(zone.slice(1, 3)) * 60 + Number(zone.slice(4)));
}

const localSeconds = (parts: Parts): Decimal => decimalOf(clockOf(parts).getTime() / 1000).plus(`0.${parts.f ?? 0}`);

/** Seconds since 1970. */
export function instantOf(moment: string): Decimal {
  const parts = partsOf(moment);
  return localSeconds(parts).minus(offsetOf(parts.Z));
}

/** Writes those of date and time that `like` has. */
function writeMoment(seconds: Decimal, like: Parts, zone = like.Z): string {
  const whole = seconds.floor();
  const clock = new Date(whole.toNumber() * 1000);
  if (Number.isNaN(clock.getTime())) throw new XPathError('FODT0001', 'a date is out of range');
  const [day = '', time = ''] = clock.toISOString().split(/[T.]/);
  const fraction = seconds.minus(whole).toString().slice(1);
  return (
    [like.Y && day.replace(/^\+?(-?)0*(?=\d{4})/, '$1'), like.H && time + fraction].filter(Boolean).join('T') + zone
  );
}

function lengthOf(duration: string): { months: number; seconds: Decimal } {
  const [, years = 0, months = 0, days = 0, hours = 0, minutes = 0, seconds = 0] = DURATION.exec(duration) ?? [];
  const sign = duration.startsWith('-') ? -1 : 1;
  const inMinutes = (Number(days) * 24 + Number(hours)) * 60 + Number(minutes);
  return {
    months: sign * (Number(years) * 12 + Number(months)),
    seconds: decimalOf(seconds)
      .plus(inMinutes * 60)
      .times(sign),
  };
}

export function addDuration(moment: string, duration: string, sign: 1 | -1): string {
  const parts = partsOf(moment);
  const { months, seconds } = lengthOf(duration);
  const month = Number(parts.M ?? 1) + sign * months;
  const lastDay = clockOf({ Y: parts.Y, M: String(month + 1), D: '0' }).getUTCDate();
  const moved = { ...parts, M: String(month), D: String(Math.min(Number(parts.D ?? 1), lastDay)) };
  return writeMoment(localSeconds(moved).plus(seconds.times(sign)), parts);
}

export function timeBetween(start: string, end: string): Typed {
  const seconds = instantOf(end).minus(instantOf(start));
  const length = seconds.abs();
  const field = (amount: Decimal, unit: string): string => (amount.isZero() ? '' : amount.toString() + unit);
  const days = field(length.divToInt(86_400), 'D');
  const time =
    field(length.divToInt(3600).mod(24), 'H') + field(length.divToInt(60).mod(60), 'M') + field(length.mod(60), 'S');
  return new Typed('dayTimeDuration', `${seconds.lt(0) ? '-' : ''}P${days}${time ? `T${time}` : days ? '' : 'T0S'}`);
}

function zoneOf(duration: string): string {
  const minutes = lengthOf(duration).seconds.toNumber() / 60;
  if (!Number.isInteger(minutes) || Math.abs(minutes) > 14 * 60)
    throw new XPathError('FODT0003', 'a time zone is not valid');
  return minutes === 0
    ? 'Z'
    : (minutes < 0 ? '-' : '+') + new Date(Math.abs(minutes) * 60_000).toISOString().slice(11, 16);
}

/** `adjust-dateTime-to-timezone` and its kin. With no `offset`, which is a duration, the zone is taken off. */
export function adjustToZone(moment: string, offset: string | undefined): string {
  const parts = partsOf(moment);
  const zone = offset === undefined ? '' : zoneOf(offset);
  return writeMoment(localSeconds(parts).plus(zone && parts.Z ? offsetOf(zone) - offsetOf(parts.Z) : 0), parts, zone);
}

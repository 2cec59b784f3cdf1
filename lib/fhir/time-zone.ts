// The editor bundles this file, so it imports nothing from Node.js.

/** Gives the offset, such as `+01:00`, of a clock reading, which is passed as if it were UTC. */
export type TimeZone = (clockMs: number) => string;

export const FIXED_OFFSET = /^[+-](?:(?:0\d|1[0-3]):[0-5]\d|14:00)$/;
const MOST_REMEMBERED_DAYS = 1000;
const MINUTE_MS = 60_000;
const DAY_MS = 24 * 60 * MINUTE_MS;

export function offsetMs(offset: string): number {
  return (offset[0] === '-' ? -1 : 1) * (Number(offset.slice(1, 3)) * 60 + Number(offset.slice(4, 6))) * MINUTE_MS;
}

/** A reading that a change of the clocks repeats or skips takes the offset from before the change. */
function askingIntl(name: string): TimeZone {
  const format = new Intl.DateTimeFormat('en', { timeZone: name || undefined, timeZoneName: 'longOffset' });
  const offsetAt = (instantMs: number) => {
    const offset = /GMT([+-]\d\d:\d\d)/.exec(format.format(instantMs))?.[1];
    return offset && FIXED_OFFSET.test(offset) ? offset : '+00:00';
  };
  // Intl is slow, and a feed's times lie close together.
  const steadyDays = new Map<number, string>();
  return (clockMs) => {
    const day = Math.floor(clockMs / DAY_MS);
    const known = steadyDays.get(day);
    if (known) return known;
    const [before, after] = [offsetAt((day - 1) * DAY_MS), offsetAt((day + 2) * DAY_MS)];
    if (steadyDays.size >= MOST_REMEMBERED_DAYS) steadyDays.clear();
    if (before === after) steadyDays.set(day, before);
    return [before, after].find((offset) => offsetAt(clockMs - offsetMs(offset)) === offset) ?? before;
  };
}

const zones = new Map<string, TimeZone>();

/** The empty name is the machine's zone. Throws a RangeError for a name that is no zone. */
export function timeZoneNamed(name: string): TimeZone {
  const zone = zones.get(name) ?? (FIXED_OFFSET.test(name) ? () => name : askingIntl(name));
  zones.set(name, zone);
  return zone;
}

export function isTimeZone(name: string): boolean {
  try {
    return Boolean(timeZoneNamed(name));
  } catch {
    return false;
  }
}

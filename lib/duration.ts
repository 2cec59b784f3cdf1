// Times as people write them. The editor bundles this file, so it imports nothing.

export const TIME_UNITS: [milliseconds: number, name: string][] = [
  [86_400_000, 'd'],
  [3_600_000, 'h'],
  [60_000, 'min'],
  [1000, 's'],
  [1, 'ms'],
];

const SPELLINGS: Record<string, RegExp> = {
  d: /^(d|days?)$/,
  h: /^(h|hrs?|hours?)$/,
  min: /^(m|mins?|minutes?)$/,
  s: /^(s|secs?|seconds?)$/,
  ms: /^(ms|msecs?|milliseconds?)$/,
};

/** A comma before three digits may be a thousands separator, so it is not taken. */
const PART = /(\d+(?:\.\d+|,\d\d?)?)\s*([a-z]+)\s*/gy;

/** The milliseconds in `30 s`, `1.5 h` or `1 h 30 min`. Undefined for anything else, such as a bare number. */
export function parseDuration(written: string): number | undefined {
  const text = written.trim().toLowerCase();
  let [total, length] = [0, 0];
  for (const [part, number = '', spelling = ''] of text.matchAll(PART)) {
    const unit = TIME_UNITS.find(([, name]) => SPELLINGS[name]?.test(spelling));
    if (!unit) return undefined;
    total += Number(number.replace(',', '.')) * unit[0];
    length += part.length;
  }
  // Rounded up, since 0 often means "never". The first rounding takes out the error of binary fractions.
  return text && length === text.length ? Math.ceil(Number(total.toFixed(3))) : undefined;
}

/** In the largest unit that divides it. */
export function formatDuration(milliseconds: number): string {
  const [size, name] = TIME_UNITS.find(([size]) => milliseconds % size === 0) ?? [1, 'ms'];
  return milliseconds === 0 ? '0' : `${milliseconds / size} ${name}`;
}

import { clockOf, partsOf, type Parts } from './dates';
import { XPathError } from './values';

const MARKER = /^(\w)([^,]*)(?:,(\d+|\*)(?:-(\d+|\*))?)?$/;
const DAY_MS = 86_400_000;

/** The components that follow from those that are written. A name comes after its number and a space. */
function derivedParts(parts: Parts): Parts {
  const clock = clockOf(parts);
  const nameOf = (options: Intl.DateTimeFormatOptions): string =>
    clock.toLocaleString('en-US', { ...options, timeZone: 'UTC' });
  const date = parts.Y && {
    M: `${parts.M} ${nameOf({ month: 'long' })}`,
    F: `${clock.getUTCDay() || 7} ${nameOf({ weekday: 'long' })}`,
    d: String(Math.floor((clock.getTime() - clockOf({ Y: parts.Y, M: '1', D: '0' }).getTime()) / DAY_MS)),
  };
  const time = parts.H && {
    h: String(Number(parts.H) % 12 || 12),
    P: Number(parts.H) < 12 ? '0 a.m.' : '1 p.m.',
    f: parts.f ?? '0',
  };
  return { ...parts, ...date, ...time, z: parts.Z };
}

/** `format-date` and its kin, in English. A presentation that is neither digits nor a name counts as the default one. */
export function formatDate(moment: string, picture: string): string {
  const parts = derivedParts(partsOf(moment));
  return picture.replace(/\[\[|\]\]|\[([^\]]*)\]/g, (whole, marker?: string) => {
    if (marker === undefined) return whole.charAt(0);
    const [, component = '', presentation = '', least, most] = MARKER.exec(marker.replace(/\s/g, '')) ?? [];
    const [value, name] = parts[component]?.split(' ') ?? [];
    if (value === undefined) throw new XPathError('FOFD1340', 'the picture of a date or time is not supported');
    const digits = presentation.replace(/\D/g, '').length;
    if (name && (/^n/i.test(presentation) || (!digits && component !== 'M'))) {
      const cased = { N: name.toUpperCase(), n: name.toLowerCase() }[presentation] ?? name;
      return cased.slice(0, Number(most) || undefined);
    }
    if (component.toUpperCase() === 'Z') {
      const offset = value.replace('Z', '+00:00').replace(':', presentation.length === 4 ? '' : ':');
      return component === 'z' && offset ? `GMT${offset}` : offset;
    }
    const width = Number(least) || digits || ('ms'.includes(component) ? 2 : 1);
    if (component === 'f') return value.padEnd(width, '0').slice(0, width > 1 ? width : undefined);
    const number = String(Number(value)).padStart(width, '0');
    return component === 'Y' && Number(most ?? digits) === 2 ? number.slice(-2) : number;
  });
}

import { XPathError } from './values';

const MOMENT =
  /^(?:(?<Y>-?\d{4,})-(?<M>\d\d)-(?<D>\d\d))?T?(?:(?<H>\d\d):(?<m>\d\d):(?<s>\d\d)(?:\.(?<f>\d+))?)?(?<Z>.*)$/;
const COMPONENT = /^([YMDHmsfZ])(\d*)(?:,(\d+)(?:-(\d+))?)?$/;

/** `format-date` and its kin, for pictures of digits such as `[Y0001][M01][D01]`. It takes the value's canonical text. */
export function formatDate(moment: string, picture: string): string {
  const parts = MOMENT.exec(moment)?.groups ?? {};
  return picture.replace(/\[\[|\]\]|\[([^\]]*)\]/g, (whole, marker?: string) => {
    if (marker === undefined) return whole.charAt(0);
    const [, component = '', digits = '', least, most] = COMPONENT.exec(marker.replace(/\s/g, '')) ?? [];
    const value = parts[component] ?? (component === 'f' ? '0' : undefined);
    if (value === undefined) throw new XPathError('FOFD1340', 'the picture of a date or time is not supported');
    if (component === 'Z') return value.replace('Z', '+00:00').replace(':', digits.length === 4 ? '' : ':');
    const width = Number(least ?? (digits.length || ('ms'.includes(component) ? 2 : 1)));
    if (component === 'f') return value.padEnd(width, '0').slice(0, width > 1 ? width : undefined);
    const number = String(Number(value)).padStart(width, '0');
    return component === 'Y' && Number(most ?? digits.length) === 2 ? number.slice(-2) : number;
  });
}

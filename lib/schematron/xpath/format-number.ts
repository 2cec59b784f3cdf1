import { decimalOf, doubleOf, round, type Numeric } from './numbers';
import { XPathError } from './values';

const PICTURE = /^([^#\d.,]*)([#\d,]*)(?:\.([#\d]*))?([^#\d.,]*)$/;

/** XSLT's `format-number` with the default decimal format. */
export function formatNumber(value: Numeric, picture: string): string {
  const number = doubleOf(value);
  if (Number.isNaN(number)) return 'NaN';
  const [positive = '', negative] = picture.split(';');
  const parts = PICTURE.exec(number < 0 || Object.is(number, -0) ? (negative ?? `-${positive}`) : positive);
  const [, prefix = '', whole = '', fraction = '', suffix = ''] = parts ?? [];
  if (!whole && !fraction) throw new XPathError('FODF1310', 'the picture of format-number is not valid');
  if (!Number.isFinite(number)) return `${prefix}Infinity${suffix}`;

  const scale = (prefix + suffix).includes('%') ? 100 : (prefix + suffix).includes('\u2030') ? 1000 : 1;
  const required = (digits: string): number => digits.replace(/\D/g, '').length;
  const rounded = decimalOf(round(decimalOf(value).abs().times(scale), 'round-half-to-even', fraction.length));
  const [integer = '', decimals] = rounded.toFixed(Math.max(rounded.decimalPlaces(), required(fraction))).split('.');
  let digits = (integer === '0' && decimals ? '' : integer).padStart(required(whole), '0');
  const group = whole.includes(',') ? whole.length - whole.lastIndexOf(',') - 1 : 0;
  if (group > 0) digits = digits.replace(new RegExp(`\\B(?=(?:\\d{${group}})+$)`, 'g'), ',');
  return `${prefix}${digits}${decimals ? `.${decimals}` : ''}${suffix}`;
}

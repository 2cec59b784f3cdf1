// Stand-ins that follow from a value and a secret alone, so that nothing has to be stored.
import { createHmac } from 'node:crypto';
import { parseDate } from '../v2/dates';

const CONSONANTS = 'bdfgklmnprstvz';
const VOWELS = 'aeiou';
const ALPHABET = '0123456789ABCDEFGHJKMNPQRSTVWXYZ';
const DAY_MS = 86_400_000;
/** At least a month, so that a date which gives only its month changes too. */
const [LEAST_SHIFT_DAYS, MOST_SHIFT_DAYS] = [31, 364];

export class Pseudonyms {
  constructor(private readonly secret: string) {}

  /** Digits for digits. It is long whatever the original's length, since a collision would merge two patients. */
  identifier(value: string): string {
    const digest = this.digest('identifier', value);
    if (/^\d+$/.test(value)) return String(10n ** 11n + (digest.readBigUInt64BE() % (9n * 10n ** 11n)));
    return `X${Array.from(digest.subarray(0, 10), (byte) => ALPHABET[byte % ALPHABET.length]).join('')}`;
  }

  /** A word that can be spoken and remembered. `role` keeps a family name apart from a given name. */
  word(role: string, value: string): string {
    const letters = Array.from(this.digest(role, value).subarray(0, 8), (byte, at) =>
      at % 2 ? VOWELS[byte % VOWELS.length] : CONSONANTS[byte % CONSONANTS.length],
    ).join('');
    return letters.charAt(0).toUpperCase() + letters.slice(1);
  }

  daysBack(patient: string): number {
    return LEAST_SHIFT_DAYS + (this.digest('shift', patient).readUInt32BE() % (MOST_SHIFT_DAYS - LEAST_SHIFT_DAYS + 1));
  }

  private digest(role: string, value: string): Buffer {
    return createHmac('sha256', this.secret).update(`${role}\n${value.trim().normalize().toUpperCase()}`).digest();
  }
}

/** Keeps the precision, the time of day and the offset. Gives '' for what is no date. */
export function shiftDate(text: string, daysBack: number): string {
  const [, year = '', month = '', day = '', rest] = /^([12]\d{3})(\d\d)?(\d\d)?(.*)$/.exec(text) ?? [];
  if (!year || !parseDate(text)) return '';
  const shifted = new Date(Date.UTC(Number(year), Number(month || 1) - 1, Number(day || 1)) - daysBack * DAY_MS);
  const digits = shifted.toISOString().replaceAll('-', '');
  return digits.slice(0, (year + month + day).length) + rest;
}

import { randomInt } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Content } from './content';
import { formatDate } from './dates';
import { escapeText } from './escapes';
import type { V2Settings } from './settings';

const PACKAGE_FILE = join(__dirname, '../../../package.json');
const { version: PACKAGE_VERSION } = JSON.parse(readFileSync(PACKAGE_FILE, 'utf8')) as { version: string };

/** Digits that stop short of M. Some peers search a reply for "MSA|", and would find an ID that ends in MSA. */
const DIGITS = '0123456789ABCDEFGHIJKL';
const RADIX = DIGITS.length;
/** Start time and chance keep runs and processes apart in 13 characters; 7 are left for the count. */
const ID_PREFIX = (Date.now().toString(36) + randomInt(RADIX ** 4, RADIX ** 5).toString(RADIX)).toUpperCase();
let idCount = 0;
let idStem = '';

export function newControlId(): string {
  const last = idCount++ % RADIX;
  if (last === 0) idStem = ID_PREFIX + ((idCount - 1) / RADIX).toString(RADIX).toUpperCase();
  return idStem + DIGITS.charAt(last);
}

let clock = { second: 0, digits: '' };

function now(): string {
  const second = Math.floor(Date.now() / 1000);
  if (second !== clock.second) clock = { second, digits: formatDate(new Date(second * 1000)) };
  return clock.digits;
}

function joinTrimmed(parts: string[], delimiter: string): string {
  let length = parts.length;
  while (length > 1 && !parts[length - 1]) length--;
  let text = parts[0] ?? '';
  for (let at = 1; delimiter && at < length; at++) text += delimiter + parts[at];
  return text;
}

/** Writes segments in the delimiters, character set and stored form of a message. It never fails. */
export class Composer {
  constructor(private readonly like: Content) {}

  /** A character that the character set lacks is spelt out as its code point. */
  text(text: string): string {
    const { like } = this;
    const escaped = escapeText(text, like.delimiters, ' ');
    const spell = (character: string) =>
      escapeText(`U+${character.codePointAt(0)?.toString(16)}`, like.delimiters, ' ');
    return (
      like.tryStore(escaped) ??
      Array.from(escaped, (character) => like.tryStore(character) ?? spell(character)).join('')
    );
  }

  /** A setting, which is written with the standard delimiters. */
  setting(value: string): string {
    if (value === '') return '';
    const component = (text: string) => this.subcomponents(text.split('&').map((part) => this.text(part)));
    return this.repetitions(value.split('~').map((text) => this.components(text.split('^').map(component))));
  }

  /** The time, with its offset unless the version is too old for one. */
  timestamp(rank: number): string {
    const { field, component, repetition, escape, subcomponent } = this.like.delimiters;
    const time = now();
    const signIsDelimiter = [field, component, repetition, escape, subcomponent].includes(time.charAt(14));
    return rank < 220 || signIsDelimiter ? time.slice(0, 14) : time;
  }

  subcomponents(parts: string[]): string {
    return joinTrimmed(parts, this.like.delimiters.subcomponent);
  }

  components(parts: string[]): string {
    return joinTrimmed(parts, this.like.delimiters.component);
  }

  repetitions(parts: string[]): string {
    return joinTrimmed(parts, this.like.delimiters.repetition);
  }

  /** The name and then the fields. */
  segment(parts: string[]): string {
    return `${joinTrimmed(parts, this.like.delimiters.field)}\r`;
  }

  sft(settings: V2Settings): string {
    const { sftVendor, sftRelease, sftProduct, sftBinaryId, sftInformation, sftInstallDate } = settings;
    const fields = [sftVendor, sftRelease || PACKAGE_VERSION, sftProduct, sftBinaryId || PACKAGE_VERSION];
    return this.segment(['SFT', ...[...fields, sftInformation, sftInstallDate].map((value) => this.setting(value))]);
  }
}

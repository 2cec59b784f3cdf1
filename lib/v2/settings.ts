// The v2 properties of a link. The editor bundles this file, so it imports nothing from Node.
import { type Conflict, type SettingsOf, flag, text } from '../settings';
import { WINDOWS_1252, charsetName } from './charset-names';
import { canDelimit } from './delimiters';
import { versionRank } from './version';

function matching(pattern: RegExp, expects: string) {
  return { expects, test: (value: string) => pattern.test(value) };
}

const knownCharset = {
  expects: 'a known character set, such as UTF-8, 8859/1, Windows-1252 or ISO-2022-JP',
  test: (value: string) => charsetName(value) !== undefined,
};

/** The text of one field, in which ^ separates components. */
const field = (fallback = '') => text(fallback, matching(/^[^|\p{Cc}]*$/u, 'the text of one field, without |'));

export const charsetSettings = {
  /** Overrides what messages say of their character set. */
  charset: text('', knownCharset),
  fallbackCharset: text(WINDOWS_1252, knownCharset),
};

export const v2Settings = {
  ...charsetSettings,
  // MSH-3 to MSH-6 of the messages that travel on the link. An acknowledgement swaps them.
  sendingApplication: field(),
  sendingFacility: field(),
  receivingApplication: field(),
  receivingFacility: field(),
  processingId: text('', matching(/^[A-Z](\^[A-Z])?$/, 'P, T or D, with an optional mode as in P^T')),
  version: text('', matching(/^2\.\d(\.\d)?$/, 'a version such as 2.3 or 2.5.1')),
  validateHeader: flag(false),
  // For messages that the link makes with no message to go by.
  fieldSeparator: text('|', {
    expects: 'one punctuation character',
    test: (value) => /^[!-~]$/.test(value) && canDelimit(value),
  }),
  encodingCharacters: text('^~\\&', {
    expects: 'four or five different punctuation characters',
    test: (value) => /^[!-~]{4,5}$/.test(value) && canDelimit(value) && new Set(value).size === value.length,
  }),
  /** MSH-18. */
  declaredCharset: field(),
  /** MSH-20. */
  charsetHandling: field(),
  // MSH-8, MSH-17, MSH-19 and MSH-21 of every message that the link makes.
  security: field(),
  countryCode: field(),
  language: field(),
  conformanceId: field(),
  sft: flag(false),
  sftVendor: field('node-red-contrib-hl7-adapter'),
  /** Blank stands for this package's version, here and in `sftBinaryId`. */
  sftRelease: field(),
  sftProduct: field('Node-RED HL7 adapter'),
  sftBinaryId: field(),
  sftInformation: field(),
  sftInstallDate: text('', matching(/^\d{4}(\d\d){0,5}([+-]\d{4})?$/, 'a date such as 20260131')),
};

export type V2Settings = SettingsOf<typeof v2Settings>;

/** What a dialect needs of its link. */
export type DialectSettings = V2Settings & { ackMode?: string; framing?: string };

export function v2Conflicts({ sft, version, encodingCharacters, fieldSeparator }: V2Settings): Conflict[] {
  const conflicts: Conflict[] = [];
  if (sft && (versionRank(version) ?? 250) < 250)
    conflicts.push({ setting: 'sft', text: 'SFT needs version 2.5 or later' });
  if (encodingCharacters.includes(fieldSeparator)) {
    conflicts.push({
      setting: 'fieldSeparator',
      text: 'The field separator must not be one of the encoding characters',
    });
  }
  return conflicts;
}

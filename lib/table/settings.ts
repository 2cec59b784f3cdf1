// The editor bundles this file, so it imports nothing from Node.
import { type SettingsOf, choice, flag, text } from '../settings';
import { charsetSettings } from '../v2/settings';

export const tableSettings = {
  source: choice('file', 'rows'),
  file: text(),
  rows: text(),
  header: flag(true),
  /** A heading or a number. Blank is the first column. */
  codeColumn: text(),
  /** Blank is the first column that does not hold the codes. */
  valueColumn: text(),
  ignoreCase: flag(false),
  unknown: choice('error', 'keep', 'default'),
  defaultValue: text(),
  /** For a file that has no byte-order mark and is not UTF-8. Blank is Windows-1252, with a warning. */
  fallbackCharset: { ...charsetSettings.fallbackCharset, fallback: '' },
};

export type TableSettings = SettingsOf<typeof tableSettings>;

// The editor bundles this file, so it imports nothing from Node.
import { type SettingsOf, choice, flag } from '../../settings';
import { v2Settings } from '../settings';

export const validationSettings = {
  /** Blank is each message's own. */
  version: v2Settings.version,
  structure: choice('error', 'warning', 'off'),
  required: choice('error', 'warning', 'off'),
  dataTypes: choice('error', 'warning', 'off'),
  lengths: choice('warning', 'error', 'off'),
  tables: choice('warning', 'error', 'off'),
  allowZSegments: flag(true),
};

export type ValidationSettings = SettingsOf<typeof validationSettings>;
export type Check = Exclude<keyof ValidationSettings, 'version' | 'allowZSegments'>;

export interface Remark {
  check: Check;
  /** From HL7 table 0357. */
  code: string;
  location: string;
  /** Follows the location. It never quotes the message. */
  text: string;
  /** The definitions cannot settle the matter, so it is at most a warning. */
  isDoubtful?: boolean;
}

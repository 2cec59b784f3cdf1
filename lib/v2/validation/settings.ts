// The editor bundles this file, so it imports nothing from Node.
import { type SettingsOf, choice, flag, text } from '../../settings';
import { v2Settings } from '../settings';
import { rulesSetting } from './rule-setting';

export const validationSettings = {
  /** Blank is each message's own. */
  version: v2Settings.version,
  structure: choice('error', 'warning', 'off'),
  required: choice('error', 'warning', 'off'),
  dataTypes: choice('error', 'warning', 'off'),
  lengths: choice('warning', 'error', 'off'),
  tables: choice('warning', 'error', 'off'),
  allowZSegments: flag(true),
  /** The file or folder of conformance profiles, which take the place of the version's definitions. */
  profile: text(),
  constraints: choice('error', 'warning', 'off'),
  valueSets: choice('error', 'warning', 'off'),
  bindings: choice('warning', 'error', 'off'),
  /** What becomes of a message for which there is no profile. */
  otherMessages: choice('invalid', 'standard'),
  rules: rulesSetting,
};

export type ValidationSettings = SettingsOf<typeof validationSettings>;
export type Check = Exclude<
  keyof ValidationSettings,
  'version' | 'allowZSegments' | 'profile' | 'otherMessages' | 'rules'
>;

export interface Remark {
  /** The setting that gives its severity. Without one it is an error. */
  check?: Check;
  /** From HL7 table 0357. */
  code: string;
  location: string;
  /** Follows the location. It never quotes the message. */
  text: string;
  /** The definitions cannot settle the matter, so it is at most a warning. */
  isDoubtful?: boolean;
}

export type Report = (remark: Remark) => void;

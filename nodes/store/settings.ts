import { choice, flag, integer, text, type SettingsOf } from '../../lib/settings';
import { postgresSettings } from '../../lib/store/postgres/settings';

export const settings = {
  kind: choice('sqlite', 'postgres'),
  /** Relative to the Node-RED user directory. Blank is the default store. */
  path: text(),
  ...postgresSettings,
  spread: flag(true),
  /** For these three, 0 sets no limit. */
  retentionDays: integer(30, 0, 36_500),
  errorRetentionDays: integer(0, 0, 36_500),
  maxMegabytes: integer(0, 0, 100_000_000),
};

export type StoreSettings = SettingsOf<typeof settings>;

/** Below the editor's root. */
export const TEST_ROUTE = 'hl7/test-connection';

/** What Node-RED puts in a password field in place of a saved password. */
export const SAVED_PASSWORD = '__PWRD__';

/** The outcome of "Test connection". */
export interface TestResult {
  ok: boolean;
  text: string;
  code?: string;
}

import { choice, integer, text, type SettingsOf } from '../../lib/settings';

export const settings = {
  kind: choice('sqlite', 'postgres'),
  /** Relative to the Node-RED user directory. Blank is the default store. */
  path: text(),
  host: text('127.0.0.1'),
  port: integer(5432, 1, 65_535),
  database: text('hl7'),
  user: text('hl7'),
  schema: text('hl7', {
    expects: 'up to 63 lower-case letters, digits and underscores, not starting with a digit or pg_',
    test: (name) => /^(?!pg_)[a-z_][a-z0-9_]{0,62}$/.test(name),
  }),
  /** For these two, 0 sets no limit. */
  retentionDays: integer(30, 0, 36_500),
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

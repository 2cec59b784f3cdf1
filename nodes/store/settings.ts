import { choice, integer, text, type SettingsOf } from '../../lib/settings';

export const settings = {
  kind: choice('sqlite'),
  /** Relative to the Node-RED user directory. Blank is the default store. */
  path: text(),
  /** For these two, 0 sets no limit. */
  retentionDays: integer(30, 0, 36_500),
  maxMegabytes: integer(0, 0, 100_000_000),
};

export type StoreSettings = SettingsOf<typeof settings>;

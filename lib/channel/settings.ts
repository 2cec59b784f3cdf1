// The editor bundles this file too.
import { integer, milliseconds, type SettingsOf } from '../settings';

/** For all three, 0 raises no alert. */
export const alertSettings = {
  alertQueueDepth: integer(0, 0, Number.MAX_SAFE_INTEGER),
  alertQueueAge: milliseconds(0),
  alertSilence: milliseconds(0),
};

export type AlertSettings = SettingsOf<typeof alertSettings>;

export const retrySettings = {
  retryDelay: milliseconds(250, 1),
  maxRetryDelay: milliseconds(10_000, 1),
  /** 0 tries for ever. */
  maxTries: integer(0, 0, 1_000_000),
};

export type RetrySettings = SettingsOf<typeof retrySettings>;

// The editor bundles this file too.
import { choice, flag, integer, milliseconds, text } from '../settings';

/** The options that the library and the node have in common, with their defaults and ranges. */
export const OPTIONS = {
  phase: text(),
  root: text(),
  failOn: choice('error', 'warning', 'info'),
  svrl: flag(false),
  timeout: milliseconds(10_000, 1),
  maxDepth: integer(256, 1, 1000),
};

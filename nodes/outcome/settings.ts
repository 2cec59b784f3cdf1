import { choice } from '../../lib/settings';

export const VERDICTS = ['delivered', 'filtered', 'retry', 'failed'] as const;

export const settings = {
  /** `auto` reads `msg.hl7.outcome`. */
  outcome: choice(...VERDICTS, 'auto'),
};

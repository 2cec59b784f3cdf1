import { retrySettings } from '../../lib/channel/settings';
import { choice, flag, integer, milliseconds, text } from '../../lib/settings';

/** A v2 field such as PID-3.1. The link checks it against its own protocol. */
export const orderBy = text('', { expects: 'a path such as PID-3.1', test: (value) => /^[\w@[\]./:-]+$/.test(value) });

/** Of the nodes that put stored messages into a flow. */
export const flowSettings = {
  output: choice('message', 'text', 'buffer'),
  /** 0 raises no alert. */
  holdAlert: milliseconds(60_000),
  requireOutcome: flag(false),
  /** How long a node that never calls `done` has to answer. */
  confirmTimeout: milliseconds(30_000, 1),
  ...retrySettings,
};

/** A destination has one message in the flow, and always retries. The others have a choice. */
export const deliverySettings = {
  ...flowSettings,
  inFlight: integer(1, 1, 100_000),
  onFailure: choice('error', 'retry'),
};

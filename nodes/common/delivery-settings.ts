import { choice, integer, milliseconds, text } from '../../lib/settings';

/** A v2 field such as PID-3.1. The link checks it against its own protocol. */
export const orderBy = text('', { expects: 'a path such as PID-3.1', test: (value) => /^[\w@[\]./:-]+$/.test(value) });

/** Of the nodes that put stored messages into a flow. */
export const deliverySettings = {
  output: choice('message', 'text', 'buffer'),
  inFlight: integer(1, 1, 100_000),
  /** 0 raises no alert. */
  holdAlert: milliseconds(60_000),
};

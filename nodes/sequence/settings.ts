import { choice, text } from '../../lib/settings';

export const settings = {
  /** The last two keep a counter of their own, and the others act on the link if one is chosen. */
  action: choice('read', 'set', 'resync', 'check', 'stamp'),
  /** Nodes that name the same counter share it. Blank is one of this node's own. */
  counter: text(),
};

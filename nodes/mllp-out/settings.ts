import { choice, milliseconds } from '../../lib/settings';

export const settings = {
  mode: choice('queue', 'request'),
  /** A request's deadline. 0 takes the link's response timeout. */
  timeout: milliseconds(0),
  waitFor: choice('reply', 'response'),
};

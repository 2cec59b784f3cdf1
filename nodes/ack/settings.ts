import { choice, text } from '../../lib/settings';

export const settings = {
  /** `reply` takes the payload as the ready reply. `auto` does so too if it is one. */
  answer: choice('auto', 'accept', 'error', 'reject', 'reply'),
  /** The reason in a NAK, where the message brings none. */
  text: text(),
};

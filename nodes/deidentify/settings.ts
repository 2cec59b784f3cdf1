import { keepSetting } from '../../lib/deidentify/settings';
import { choice } from '../../lib/settings';

export const settings = {
  keep: keepSetting,
  output: choice('message', 'text', 'buffer'),
};

import { choice } from '../../lib/settings';
import { charsetSettings } from '../../lib/v2/settings';

export const settings = {
  output: choice('message', 'text', 'buffer', 'json', 'xml'),
  split: choice('batches', 'always', 'never'),
  segmentEnd: choice('keep', 'cr', 'lf', 'crlf'),
  ...charsetSettings,
};

import { choice, type SettingsOf } from '../../lib/settings';
import { optionalCode, wrapperSettings } from '../../lib/v3/settings';

export const settings = {
  action: choice('validate', 'unwrap', 'wrap'),
  wrapAs: choice('message', 'response'),
  ...wrapperSettings,
  triggerEvent: optionalCode,
  acceptAckCode: { ...choice('', 'AL', 'ER', 'NE'), expects: 'AL, ER, NE or blank' },
  output: choice('message', 'text', 'buffer'),
};

export type Settings = SettingsOf<typeof settings>;

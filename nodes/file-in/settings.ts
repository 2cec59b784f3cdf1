import { alertSettings } from '../../lib/channel/settings';
import { choice, integer, milliseconds, text } from '../../lib/settings';
import { v2Settings } from '../../lib/v2/settings';
import { deliverySettings, orderBy } from '../common/delivery-settings';

const MIB = 2 ** 20;

export const settings = {
  /** From the Node-RED user directory. */
  folder: text('hl7-files/in'),
  pattern: text('*', { expects: 'patterns such as *.hl7, with no folder', test: (value) => !/[/\\]/.test(value) }),
  sortBy: choice('time', 'name'),
  stableFor: milliseconds(2000),
  pollInterval: milliseconds(1000, 10),
  after: choice('move', 'delete'),
  /** These two are from `folder`. */
  doneFolder: text('done'),
  errorFolder: text('error'),
  charset: v2Settings.charset,
  maxMessageBytes: integer(64 * MIB, 64, 480 * MIB),
  orderBy,
  ...deliverySettings,
  ...alertSettings,
};

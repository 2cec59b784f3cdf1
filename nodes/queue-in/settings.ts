import { choice } from '../../lib/settings';
import { deliverySettings } from '../common/delivery-settings';
import { queueName } from '../common/queue-name';

export const settings = {
  source: choice('queue', 'journal', 'errors'),
  queue: queueName,
  ...deliverySettings,
};

import { choice } from '../../lib/settings';
import { deliverySettings, orderBy } from '../common/delivery-settings';

export const settings = {
  ackWhen: choice('stored', 'flow'),
  orderBy,
  ...deliverySettings,
};

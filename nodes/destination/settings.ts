import { alertSettings } from '../../lib/channel/settings';
import { flowSettings } from '../common/delivery-settings';

export const settings = { ...flowSettings, ...alertSettings };

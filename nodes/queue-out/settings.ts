import { queueName } from '../common/queue-name';

export const settings = { queue: queueName };

import { text } from '../../lib/settings';
import { queueName } from '../common/queue-name';

export const settings = {
  queue: queueName,
  duplicateKey: text('', {
    expects: 'a path such as MSH-10, or a property such as msg.req.headers.idempotency-key',
    test: (value) => /^\S+$/.test(value),
  }),
};

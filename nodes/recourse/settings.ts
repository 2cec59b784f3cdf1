import { choice } from '../../lib/settings';

export const settings = {
  emit: choice('all', 'triggers', 'questions', 'alerts', 'none'),
};

import { text } from '../../lib/settings';

export const queueName = text('default', {
  expects: 'a name of at most 100 characters',
  test: (value) => /^\P{Cc}{1,100}$/u.test(value),
});

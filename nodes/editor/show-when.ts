import { isEnvReference } from '../../lib/settings';
import type { Form } from './form';

function holds(form: Form, condition: string): boolean {
  const [name = '', operator, values = ''] = condition.split(/(!?=)/);
  const value = form.read(name);
  // The editor cannot know what a variable will hold, so every row that may apply shows.
  return isEnvReference(value) || values.split(',').includes(value ?? '') === (operator === '=');
}

/** Shows an element with `data-show-when="framing=hllp,mllp2 role!=client"` only while all conditions hold. `|` is "or". */
export function followShowWhen(form: Form): void {
  function update(): void {
    for (const element of form.element.find('[data-show-when]')) {
      const conditions = (element.dataset.showWhen ?? '').trim().split(/\s+/);
      const applies = conditions.every((condition) => condition.split('|').some((one) => holds(form, one)));
      // A bad value fails the deploy even where it does not apply, so it must stay within reach.
      const shows = applies || element.querySelector('.hl7-problem');
      element.classList.toggle('hl7-hidden', !shows);
    }
    form.element.triggerHandler('hl7:layout');
  }
  form.element.on('change input', update);
  update();
}

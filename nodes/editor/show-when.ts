import { isEnvReference } from '../../lib/settings';
import type { Form } from './form';

function holds(form: Form, condition: string): boolean {
  const [name = '', operator, values = ''] = condition.split(/(!?=)/);
  const value = form.read(name);
  // The editor cannot know what a variable will hold, so every row that may apply shows.
  return isEnvReference(value) || values.split(',').includes(value ?? '') === (operator === '=');
}

/** Shows an element with `data-show-when="framing=hllp,mllp2 role!=client"` only while all conditions hold. */
export function followShowWhen(form: Form): void {
  function update(): void {
    for (const element of form.element.find('[data-show-when]')) {
      const conditions = (element.dataset.showWhen ?? '').trim().split(/\s+/);
      element.classList.toggle('hl7-hidden', !conditions.every((condition) => holds(form, condition)));
    }
    form.element.triggerHandler('hl7:layout');
  }
  form.element.on('change input', update);
  update();
}

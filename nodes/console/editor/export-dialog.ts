import { save } from './api';
import { ask } from './dialog';
import { div, field, h, notice, options } from './dom';
import type { Selection } from './message-actions';
import { counted } from './wording';

export function askExport({ store, count, which }: Selection): void {
  const form = h(
    'select',
    '',
    {},
    options([
      ['deidentified', 'De-identified'],
      ['stored', 'As they are stored'],
    ]),
  );
  const secret = h('input', '', { type: 'password', autocomplete: 'new-password', placeholder: "This Node-RED's own" });
  const keep = h('input', '', { type: 'text', autocomplete: 'off', placeholder: 'Such as MSH-4, PID-3.4, ZLB' });
  const limits =
    'Results, diagnoses and ages stay, and can give a patient away. What is not one v2 message is left out.';
  const deidentified = div('stack', field('Secret', secret), field('Keep', keep), div('quiet', limits));
  const plain = notice('warn', 'The file will hold patient data, unencrypted.');
  const show = () => ([deidentified.hidden, plain.hidden] = [form.value === 'stored', form.value !== 'stored']);
  form.onchange = show;
  show();
  ask({
    title: `Export ${counted(count, 'message')}`,
    body: [field('Messages', form), deidentified, plain, div('quiet', 'You get a ZIP file with a file for each.')],
    verb: 'Export',
    act() {
      const fields = {
        store,
        ...which,
        form: form.value,
        secret: secret.value || undefined,
        keep: keep.value.trim() || undefined,
      };
      return save('messages/export', fields, `messages-${form.value}.zip`, 'POST');
    },
  });
}

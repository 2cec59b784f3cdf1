import { messageOf } from '../../../lib/errors';
import { button, div, fill, h, notice, type Child } from './dom';

const TONES = { success: 'good', warning: 'warn', error: 'bad' } as const;
const NOTIFICATION_MS = 8000;

export interface Question {
  title: string;
  body: Child;
  /** The label of the button that does it. */
  verb: string;
  /** Puts the focus on Cancel. */
  destructive?: boolean;
  wide?: boolean;
  /** If it throws, the dialog stays open and shows why. If it resolves to an element, it stays open and shows that. */
  act(): Promise<HTMLElement | void>;
}

export function ask({ title, body, verb, destructive, wide, act }: Question): void {
  const outcome = h('div', '', { role: 'alert' });
  const cancel = button('button', 'Cancel', () => dialog.close(), { autofocus: destructive });
  const confirm = h('button', 'button primary', { type: 'submit' }, verb);
  const form = h(
    'form',
    '',
    {},
    h('h2', '', {}, title),
    div('dialog-body', body),
    outcome,
    div('actions', cancel, confirm),
  );
  const dialog = h('dialog', `root dialog ${wide ? 'wide' : ''}`, { 'aria-label': title }, form);
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (confirm.disabled) return;
    confirm.disabled = true;
    fill(outcome, div('quiet', 'Working…'));
    // Closing no longer takes it back.
    cancel.textContent = 'Close';
    try {
      const shown = await act();
      if (shown) fill(outcome, shown);
      else dialog.close();
    } catch (error) {
      if (dialog.open) fill(outcome, notice('bad', messageOf(error)));
      else tell(messageOf(error), 'error');
    }
    confirm.disabled = false;
    if (dialog.open && !dialog.contains(document.activeElement)) cancel.focus();
  };
  dialog.onkeydown = (event) => {
    // The editor's shortcuts would act on the flow behind.
    event.stopPropagation();
    if (event.key === 'Enter' && (event.ctrlKey || event.metaKey)) form.requestSubmit();
  };
  dialog.oncancel = (event) => {
    // One stray Escape must not cost a repair that took ten minutes.
    const text = form.querySelector('textarea');
    if (text && text.value !== text.textContent) event.preventDefault();
  };
  dialog.onclose = () => dialog.remove();
  (document.getElementById('red-ui-editor') ?? document.body).append(dialog);
  dialog.showModal();
}

/** Node-RED takes a string for HTML, so it is given an element. */
export function tell(text: string, type: 'success' | 'warning' | 'error' = 'success'): void {
  const enlarged = document.querySelector('.hl7c-panel:popover-open');
  if (!enlarged) return void RED.notify($(h('p', '', {}, text)), { type });
  // Node-RED's notifications would be hidden behind it.
  const note = h('div', 'notification', { role: 'alert' }, notice(TONES[type], text));
  enlarged.querySelector('.hl7c-notification')?.remove();
  enlarged.append(note);
  setTimeout(() => note.remove(), NOTIFICATION_MS);
}

export function report(error: unknown): void {
  tell(messageOf(error), 'error');
}

/** One segment a line. */
export function messageArea(text: string): HTMLTextAreaElement {
  const attributes = { 'aria-label': 'Message', spellcheck: 'false', autocomplete: 'off', wrap: 'off', required: true };
  return h('textarea', 'code', { ...attributes, autofocus: true }, text.replace(/\r\n?/g, '\n'));
}

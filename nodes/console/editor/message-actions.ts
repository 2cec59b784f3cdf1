import type { BulkResult, History, MessageContent } from '../../../lib/console/shapes';
import { post } from './api';
import { ask, tell } from './dialog';
import { div, h, notice } from './dom';
import { messageEditor } from './message-editor';
import type { Criteria } from './search-form';
import { counted, fansOut, resendEffect } from './wording';

export type BulkAction = 'resend' | 'discard';

export interface Selection {
  store: string;
  count: number;
  which: { ids: number[] } | { matching: Criteria };
  /** The message, if there is just one. */
  only?: History;
}

function announce(action: BulkAction, { changed, skipped }: BulkResult): void {
  const done = `${action === 'resend' ? 'Queued' : 'Discarded'} ${counted(changed.length, 'message')}.`;
  if (skipped.length === 0) return tell(done);
  const reasons = [...new Set(skipped.map(({ text }) => `${text}.`))].join(' ');
  tell(`${done} Left ${skipped.length} alone: ${reasons}`, 'warning');
}

export function confirmAction(action: BulkAction, selection: Selection, then: (result: BulkResult) => void): void {
  const { store, count, which, only } = selection;
  const verb = action === 'resend' ? 'Resend' : 'Discard';
  const allBranches = h('input', '', { type: 'checkbox' });
  const offersBranches = action === 'resend' && (!only || (only.state !== 'done' && fansOut(only.channel)));
  const resending = only
    ? resendEffect(only.channel, only.name, !offersBranches)
    : 'Copies are queued in the order of the originals. Outbound ones are sent again, and inbound ones go through their flow again.';
  const discarding =
    'What is discarded is not delivered and leaves the error queue. It can still be found and resent until retention removes it.';
  const wasDelivered = action === 'resend' && only?.state === 'done' && (only.outcome ?? 'delivered') === 'delivered';
  ask({
    title: `${verb} ${only ? `message ${only.id}` : counted(count, 'message')}?`,
    body: [
      wasDelivered && notice('warn', 'This message was delivered already.'),
      div('', action === 'resend' ? resending : discarding),
      offersBranches && div('quiet', 'A message that failed is not queued again where it was queued before.'),
      offersBranches && h('label', 'check', {}, allBranches, 'Send it down all branches again'),
    ],
    verb,
    destructive: true,
    async act() {
      const result = await post<BulkResult>(`messages/${action}`, {
        store,
        ...which,
        allBranches: allBranches.checked || undefined,
      });
      if (!only || result.skipped.length > 0) announce(action, result);
      then(result);
    },
  });
}

export function editAndResend(store: string, message: History, content: MessageContent, then: (id: number) => void) {
  const { element, area, start } = messageEditor(content);
  const effect = resendEffect(message.channel, message.name);
  ask({
    title: `Edit and resend message ${message.id}`,
    body: [
      message.error && notice('bad', message.error.text, content.errorDetail && div('', content.errorDetail)),
      element,
      div('quiet', `${effect} It is written in ${content.charset}. The original is kept.`),
    ],
    verb: 'Resend',
    wide: true,
    async act() {
      then((await post<{ newId: number }>(`messages/${message.id}/edit`, { store, text: area.value })).newId);
    },
  });
  start();
}

import type { Summary } from '../../../lib/console/shapes';
import { button, div, h, span } from './dom';
import { kindTag, statePill, time } from './wording';

export function messageRow(message: Summary, open: () => void): HTMLElement {
  const { id, type, state, createdAt, name, channel, controlId, patientId, error, errorDetail, outcome, endedAt } =
    message;
  const identifiers = [controlId, patientId && `patient ${patientId}`].filter(Boolean).join(' · ');
  const lines = [
    div('line', span('name', type || 'Not HL7'), statePill(message)),
    div('line', span('cut', name), kindTag(channel), time(createdAt)),
    div('line quiet', span('cut', identifiers), span('id', `#${id}`)),
    state === 'error' && error && div('cut cause', error.text),
    state === 'error' && errorDetail && h('div', 'cut cause', { title: errorDetail }, errorDetail),
    outcome && outcome !== 'delivered' && endedAt && div('cut quiet', `At “${endedAt}”`),
  ];
  return button('message', lines, open, { 'data-id': String(id) });
}

import type { TableState, UnknownCode } from '../../../lib/console/shapes';
import { get, may } from './api';
import { ask, report } from './dialog';
import { action, button, div, h, icon, span } from './dom';
import { counted, fullTime, number } from './wording';

async function showUnknownCodes({ id, name }: TableState): Promise<void> {
  const codes = await get<UnknownCode[]>(`tables/${encodeURIComponent(id)}/unknown`);
  const row = (cell: 'th' | 'td', ...texts: string[]) =>
    h(
      'tr',
      '',
      {},
      texts.map((text) => h(cell, '', {}, text)),
    );
  const rows = codes.map(({ code, count }) => row('td', code, number(count)));
  ask({
    title: `Codes with no row in “${name}”`,
    body: [
      div('scrolls', h('table', 'table', {}, row('th', 'Code', 'Look-ups'), rows)),
      div('quiet', 'A code leaves this list once the table has a row for it.'),
    ],
    verb: 'OK',
    act: async () => undefined,
  });
}

export function tableTone({ error, warnings, unknownCodes }: TableState): string {
  return error ? 'bad' : warnings.length + unknownCodes > 0 ? 'warn' : 'good';
}

export function tableCard(table: TableState): HTMLElement {
  const { id, name, size, loadedAt, warnings, unknownCodes, error } = table;
  const tone = tableTone(table);
  const state = !error ? counted(size, 'code') : size > 0 ? 'out of date' : 'broken';
  const locked = may('content') ? {} : { disabled: true, title: 'Seeing them needs the permission hl7.content' };
  return h(
    'section',
    `card ${tone}`,
    { 'aria-label': name },
    div('card-head', icon('table'), span('name', name), span(`pill ${tone}`, icon('circle'), state)),
    div('quiet', loadedAt && `Loaded ${fullTime(loadedAt)}`),
    div(
      'reasons',
      [error?.text, ...warnings].map((text) => div('', text)),
    ),
    div(
      'actions',
      unknownCodes &&
        button('chip warn', counted(unknownCodes, 'unknown code'), () => showUnknownCodes(table).catch(report), locked),
      !!RED.nodes.node(id) && action('cog', 'Settings', () => RED.editor.editConfig('', 'hl7-table', id, '')),
    ),
  );
}

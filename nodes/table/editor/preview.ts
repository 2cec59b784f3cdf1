import { tableSettings } from '../../../lib/table/settings';
import { isEnvReference } from '../../../lib/settings';
import { div, fill, h, notice, options } from '../../console/editor/dom';
import { counted } from '../../console/editor/wording';
import type { Form } from '../../editor';
import { livePreview } from '../../editor/preview';

interface Preview {
  size: number;
  columns: string[];
  warnings: string[];
  rows: [code: string, value: string][];
}

/** Shows how the table is read, so that a wrong column or character set is seen before the deploy. */
export function followTable(form: Form): void {
  const [area, columns] = form.element.find('#hl7-table-preview, #hl7-table-columns').toArray().reverse();
  if (!area || !columns) return;

  function question() {
    const values = form.values();
    const config = Object.fromEntries(['name', ...Object.keys(tableSettings)].map((name) => [name, values[name]]));
    const isReady = config[config.source === 'rows' ? 'rows' : 'file'] && !Object.values(config).some(isEnvReference);
    return isReady && form.isInFront ? config : undefined;
  }

  const update = livePreview<Preview>('tables/preview', question, (answer) => {
    if (typeof answer === 'string') return fill(area, notice('bad', answer));
    fill(columns, options(answer.columns.map((name) => [name, ''])));
    const rows = answer.rows.map((cells) =>
      h(
        'tr',
        '',
        {},
        cells.map((cell) => h('td', '', {}, cell)),
      ),
    );
    fill(
      area,
      answer.warnings.map((text) => notice('warn', text)),
      div('quiet', `${counted(answer.size, 'code')}${answer.size > rows.length ? '. The first are:' : ''}`),
      h('table', 'table', {}, h('tr', '', {}, h('th', '', {}, 'Code'), h('th', '', {}, 'Value')), rows),
    );
  });
  form.element.on('change input', update);
  update();
}

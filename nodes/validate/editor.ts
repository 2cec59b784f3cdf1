import { type WrittenRule, readRule } from '../../lib/v2/validation/rule-setting';
import { type EditorNode, defineNode } from '../editor';
import { settings } from './settings';

const CHECKS: Record<string, { label: string; example?: string }> = {
  required: { label: 'is required' },
  values: { label: 'is one of', example: 'I, O, E' },
  pattern: { label: 'matches', example: '\\d{6}' },
  length: { label: 'has length', example: '20, or 6-10' },
};

const list = (): JQuery => $('#hl7-validate-rules');
const rulesOf = (node: EditorNode) => (Array.isArray(node.rules) ? (node.rules as WrittenRule[]) : []);

function ruleIn(row: JQuery): WrittenRule {
  const [path = '', check = '', value = ''] = row
    .find('input, select')
    .toArray()
    .map((field) => String($(field).val()).trim());
  return check === 'required' ? { path, check } : { path, check, value };
}

function addRow(
  row: JQuery,
  _index: number,
  { path = '', check = 'required', value = '' }: Partial<WrittenRule>,
): void {
  const fields = $('<div class="hl7-validate-rule">').appendTo(row);
  $('<input type="text" aria-label="Path" placeholder="PID-3.1">').val(path).appendTo(fields);
  const select = $('<select aria-label="Check">').appendTo(fields);
  for (const [name, { label }] of Object.entries(CHECKS)) $('<option>').val(name).text(label).appendTo(select);
  select.val(check);
  const valueField = $('<input type="text" aria-label="Value">').val(value).appendTo(fields);
  const problem = $('<div class="hl7-validate-problem">').appendTo(row);
  const update = () => {
    const written = ruleIn(row);
    const example = CHECKS[written.check]?.example;
    valueField.attr('placeholder', example ?? '').css('visibility', example ? 'visible' : 'hidden');
    const rule = readRule(written);
    problem.text(typeof rule === 'string' && (written.path || written.value) ? rule : '');
  };
  row.on('input change', update);
  update();
}

defineNode('hl7-validate', settings, {
  inputs: 1,
  outputs: 2,
  outputLabels: ['valid', 'invalid'],
  oneditprepare() {
    list().editableList({ addButton: 'add rule', removable: true, sortable: true, height: 'auto', addItem: addRow });
    for (const rule of rulesOf(this)) list().editableList('addItem', rule);
  },
  oneditsave() {
    const rows = list().editableList('items').toArray();
    const rules = rows.map((row) => ruleIn($(row))).filter(({ path, value }) => path || value);
    if (JSON.stringify(rules) !== JSON.stringify(rulesOf(this))) this.rules = rules;
  },
});

import { RULE_ACTIONS, type Rule, SOURCE_TYPES, TARGET_TYPES, isGetRule, isSetRule } from '../../../lib/rules/rule';
import { addCondition } from './condition-row';
import { addPathInput, nameOfPath, pathType, typedInput } from './path-input';
import { addTableChoice } from './table-choice';

export const ACTION_LABELS: Record<Rule['action'], string> = {
  set: 'Set',
  setRaw: 'Set raw',
  copy: 'Copy to',
  lookup: 'Look up',
  date: 'Format date',
  replace: 'Replace in',
  number: 'Number',
  remove: 'Remove',
  drop: 'Drop message',
  get: 'Get',
  getAll: 'Get all',
};
const OWN_TYPES: Record<string, object> = {
  path: pathType,
  now: { value: 'now', label: 'the current time', hasValue: false },
  null: { value: 'null', label: 'the explicit null ""', hasValue: false },
};

/** Adds a labelled line to a rule, and returns the cell for its field. */
function addLine(parent: JQuery, label: string): JQuery {
  return $('<div>').appendTo($('<div class="hl7-rule-part">').append($('<span>').text(label)).appendTo(parent));
}

function addText(cell: JQuery, label: string, value = '', placeholder = ''): () => string {
  const input = $('<input type="text">').attr({ placeholder, 'aria-label': label }).val(value).appendTo(cell);
  return () => String(input.val());
}

function addTyped<Type extends string>(cell: JQuery, types: readonly Type[], type: Type | undefined, value = '') {
  const input = $('<input type="text" style="width: 100%">').appendTo(cell);
  const chosen = type && types.includes(type) ? type : types[0];
  typedInput(input, { types: types.map((one) => OWN_TYPES[one] ?? one), default: chosen });
  typedInput(input, 'value', value);
  cell.data('input', input).toggleClass('hl7-takes-path', (types as readonly string[]).includes('path'));
  return () => [typedInput(input, 'value'), typedInput(input, 'type') as Type] as const;
}

/** Adds the lines that an action needs, and returns what reads them. */
function addDetails(parent: JQuery, rule: Rule, flowId: unknown): () => Partial<Rule> {
  const line = (label: string) => addLine(parent, label);
  const text = (label: string, value?: string, placeholder?: string) => addText(line(label), label, value, placeholder);
  if (isGetRule(rule) || isSetRule(rule)) {
    const cell = line(isGetRule(rule) ? 'into' : 'to').addClass('hl7-rule-value');
    const read = addTyped(cell, isGetRule(rule) ? TARGET_TYPES : SOURCE_TYPES, rule.valueType, rule.value);
    return () => ({ value: read()[0], valueType: read()[1] });
  }
  if (rule.action === 'copy') {
    const source = addPathInput(line('from'), rule.value, 'PID-3.1');
    return () => ({ value: source() });
  }
  if (rule.action === 'lookup') {
    const table = addTableChoice(line('in table'), rule.table ?? '', flowId);
    const column = text('column', rule.column, "The table's value column");
    const source = addText(line('by code in').addClass('hl7-takes-path'), 'by code in', rule.value, 'The same field');
    return () => ({ table: table(), column: column().trim(), value: source().trim() });
  }
  if (rule.action === 'date') {
    const [from, to] = [
      text('from', rule.from, "HL7's form, or such as MM/DD/YYYY"),
      text('to', rule.value, 'YYYYMMDD'),
    ];
    return () => ({ from: from().trim(), value: to().trim() });
  }
  if (rule.action !== 'replace') return () => ({});
  const find = addTyped(line('find').addClass('hl7-rule-find'), ['str', 're'], rule.findType, rule.find);
  const replacement = text('with', rule.value, 'Nothing');
  return () => ({ find: find()[0], findType: find()[1], value: replacement() });
}

/** Its element's data `read` gives the rule. */
export function addRule(row: JQuery, rule: Rule, flowId: unknown): void {
  const box = $('<div class="hl7-rule">').appendTo(row);
  const eachCell = addLine(box, 'For each').addClass('hl7-rule-each');
  const readEach = addText(eachCell, 'For each', rule.each, 'A segment or group, such as OBX');
  eachCell.find('input').attr('list', 'hl7-message-groups');

  const head = $('<div class="hl7-rule-part">').appendTo(box);
  const action = $('<select aria-label="Action">').appendTo(head);
  action.append(RULE_ACTIONS.map((one) => new Option(ACTION_LABELS[one], one))).val(rule.action);
  const pathCell = $('<div class="hl7-rule-path">').appendTo(head);
  const readPath = addPathInput(pathCell, rule.path, 'PID-5.1, or a name such as birth');
  const name = $('<div class="hl7-rule-name">').appendTo(head);
  const details = $('<div>').appendTo(box);
  let readDetails = addDetails(details, rule, flowId);

  const conditions = addLine(box, 'only if');
  for (const condition of rule.when ?? []) addCondition(conditions, condition, flowId);
  const links = addLine(box, '').addClass('hl7-rule-more');
  const link = (label: string) => $('<button type="button">').text(label).appendTo(links);
  const [addEach, addWhen] = [link('+ for each'), link('+ condition')];
  $('<div class="hl7-rule-remarks" role="status">').appendTo(box);

  const chosen = () => action.val() as Rule['action'];
  let showsEach = !!rule.each;
  function showParts(): void {
    pathCell.add(name).toggleClass('hl7-hidden', chosen() === 'drop');
    eachCell.parent().toggleClass('hl7-hidden', !showsEach);
    addEach.toggleClass('hl7-hidden', showsEach || isGetRule({ action: chosen() }));
    conditions.parent().toggleClass('hl7-hidden', conditions.children().length === 0);
  }
  async function showName(): Promise<void> {
    const asked = readPath();
    const isGroup = !asked && chosen() === 'remove' && showsEach;
    const found = isGroup ? 'Empty: the whole group, with its notes' : await nameOfPath(asked);
    if (asked === readPath()) name.text(found);
  }
  function newCondition(): void {
    addCondition(conditions, { path: '', test: 'is', value: '' }, flowId);
    conditions.trigger('change').find('.hl7-takes-path input:visible').last().trigger('focus');
  }
  let shown = rule.action;
  action.on('change', () => {
    // A value means the same to both kinds of set, and to both kinds of get.
    const isAlike = [isSetRule, isGetRule].some((is) => is({ action: shown }) && is({ action: chosen() }));
    shown = chosen();
    const kept = isAlike ? readDetails() : {};
    readDetails = addDetails(
      details.empty(),
      { path: '', value: '', valueType: 'str', ...kept, action: shown },
      flowId,
    );
    if (shown === 'drop' && conditions.children().length === 0) newCondition();
  });
  addEach.on('click', () => {
    showsEach = true;
    void showName();
    showParts();
    eachCell.find('input').trigger('focus');
  });
  addWhen.on('click', newCondition);
  pathCell.add(action).on('change', () => void showName());
  box.on('change', showParts);
  showParts();
  void showName();

  row.data('read', (): Rule => {
    const when = conditions
      .children()
      .toArray()
      .map((one) => $(one).data('read')());
    const { value = '', valueType = 'str', ...others } = readDetails();
    const optional = Object.entries({ each: readEach().trim().toUpperCase(), ...others, when }).filter(
      ([, one]) => one.length > 0,
    );
    return {
      action: chosen(),
      path: chosen() === 'drop' ? '' : readPath(),
      value,
      valueType,
      ...Object.fromEntries(optional),
    };
  });
}

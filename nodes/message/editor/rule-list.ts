import { RULE_ACTIONS, type Rule, SOURCE_TYPES, TARGET_TYPES, completeRule, isGetRule } from '../settings';
import { nameOfPath, pathType } from './path-input';

const ACTION_LABELS = { set: 'Set', setRaw: 'Set raw', get: 'Get', getAll: 'Get all', remove: 'Remove' };
const OWN_TYPES: Record<string, object> = {
  path: pathType,
  now: { value: 'now', label: 'the current time', hasValue: false },
  null: { value: 'null', label: 'the explicit null ""', hasValue: false },
};

/** The published types lack autoComplete, and the methods that take a list of types. */
function typedInput(input: JQuery, ...args: unknown[]): string {
  return (input.typedInput as (...args: unknown[]) => string).apply(input, args);
}

function typesFor(action: Rule['action']): unknown[] {
  return isGetRule({ action }) ? [...TARGET_TYPES] : SOURCE_TYPES.map((type) => OWN_TYPES[type] ?? type);
}

function addRow(row: JQuery, _index: number, written: Partial<Rule>): void {
  const rule = completeRule(written);
  const grid = $('<div class="hl7-rule">').appendTo(row);
  const cell = () => $('<div>').appendTo(grid);
  const action = $('<select aria-label="Action">').appendTo(cell());
  action.append(RULE_ACTIONS.map((value) => new Option(ACTION_LABELS[value], value))).val(rule.action);
  const path = $('<input type="text" placeholder="PID-5.1, or a name such as birth" style="width: 100%">');
  path.val(rule.path).appendTo(cell().addClass('hl7-rule-path'));
  const name = cell().addClass('hl7-rule-name');
  const joiner = cell().addClass('hl7-rule-joiner');
  const valueCell = cell().addClass('hl7-rule-value');
  const value = $('<input type="text" style="width: 100%">').appendTo(valueCell);

  typedInput(path, { types: [pathType] });
  typedInput(value, { types: typesFor(rule.action), default: rule.valueType });
  typedInput(value, 'value', rule.value);

  const chosen = () => action.val() as Rule['action'];
  function showAction(): void {
    joiner.text(isGetRule({ action: chosen() }) ? 'into' : 'to');
    joiner.add(valueCell).toggle(chosen() !== 'remove');
  }
  async function showName(): Promise<void> {
    const asked = typedInput(path, 'value');
    const found = await nameOfPath(asked);
    if (asked === typedInput(path, 'value')) name.text(found);
  }
  action.on('change', () => {
    typedInput(value, 'types', typesFor(chosen()));
    showAction();
  });
  path.on('change', () => void showName());
  showAction();
  void showName();

  row.data('read', () => ({
    action: chosen(),
    path: typedInput(path, 'value').trim(),
    value: typedInput(value, 'value'),
    valueType: typedInput(value, 'type'),
  }));
}

/** The form's list of rules. */
export class RuleList {
  private readonly list = $('#hl7-message-rules');
  private readonly opened: string;

  constructor(rules: Partial<Rule>[]) {
    this.list.editableList({ addButton: 'add rule', removable: true, sortable: true, addItem: addRow });
    // The list marks the objects that it is given.
    for (const rule of rules) this.list.editableList('addItem', { ...rule });
    this.opened = JSON.stringify(this.rules());
  }

  rules(): Rule[] {
    const rows = this.list.editableList('items') as unknown as JQuery;
    return rows.toArray().map((row) => $(row).data('read')());
  }

  hasChanged(): boolean {
    return JSON.stringify(this.rules()) !== this.opened;
  }

  fit(formHeight: number): void {
    this.list.editableList('height', Math.max(200, formHeight - 190));
  }
}

import { type Rule, completeRule } from '../../../lib/rules/rule';
import type { Preview } from '../../../lib/rules/shapes';
import { typedInput } from './path-input';
import { addRule } from './rule-row';

/** The path field with the focus, or the empty one beside the action that has it. A typed value is never replaced. */
function cellToFill(focused: JQuery): JQuery | undefined {
  const cells = [focused.closest('.hl7-takes-path'), focused.siblings('.hl7-rule-path')];
  return cells.find((cell, at) => {
    const typed: JQuery | undefined = cell.data('input');
    if (!typed) return cell.length > 0;
    return typedInput(typed, 'value') === '' || (at === 0 && typedInput(typed, 'type') === 'path');
  });
}

/** The form's list of rules. Its element fires `change` or `input` at every edit. */
export class RuleList {
  readonly element = $('#hl7-message-rules');
  private readonly opened: string;
  /** What had the focus last, until a click on the sample has filled a path in. */
  private focused?: JQuery;

  constructor(
    rules: Rule[],
    readonly flowId: unknown,
  ) {
    const changed = () => void this.element.trigger('change');
    this.element.editableList({
      addButton: 'add rule',
      removable: true,
      sortable: true,
      addItem: (row: JQuery, _index: number, rule: Partial<Rule>) => {
        addRule(row, completeRule(rule), flowId);
        this.focused = rule.action ? undefined : row.find('.hl7-rule-path');
        changed();
      },
      removeItem: changed,
      sortItems: changed,
    });
    // The list marks the objects that it is given.
    for (const rule of rules) this.element.editableList('addItem', { ...rule });
    this.opened = JSON.stringify(this.rules());
    this.element.on('focusin', ({ target }) => (this.focused = $(target)));
  }

  rules(): Rule[] {
    return this.rows().map((row) => row.data('read')());
  }

  hasChanged(): boolean {
    return JSON.stringify(this.rules()) !== this.opened;
  }

  /** Fills in the path field that the user was in, or else starts a rule. */
  takePath(path: string): void {
    const cell = this.focused && cellToFill(this.focused);
    this.focused = undefined;
    if (!cell?.is(':visible')) return void this.element.editableList('addItem', { action: 'set', path });
    const typed: JQuery | undefined = cell.data('input');
    if (!typed) return void cell.find('input').val(path).trigger('change');
    typedInput(typed, 'type', 'path');
    typedInput(typed, 'value', path);
  }

  showRemarks(remarks: Preview['remarks']): void {
    for (const [at, row] of this.rows().entries()) {
      const { hints = [], error } = remarks[at] ?? {};
      const notes = hints.map((hint) => $('<div>').text(hint));
      if (error) notes.unshift($('<div class="hl7-rule-error">').text(`${error}.`));
      row.find('.hl7-rule-remarks').empty().append(notes);
    }
  }

  fit(formHeight: number): void {
    const height = Math.max(200, formHeight - 170);
    this.element.editableList('height', height);
    $('#hl7-message-sample').css('max-height', height + 30);
  }

  private rows(): JQuery[] {
    return (this.element.editableList('items') as unknown as JQuery).toArray().map((row) => $(row));
  }
}

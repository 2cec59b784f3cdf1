import { type Condition, TESTS } from '../../../lib/rules/rule';
import { addPathInput } from './path-input';
import { addTableChoice } from './table-choice';

const TEST_LABELS: Record<Condition['test'], string> = {
  is: 'is',
  isNot: 'is not',
  oneOf: 'is one of',
  noneOf: 'is none of',
  contains: 'contains',
  matches: 'matches',
  above: 'is above',
  below: 'is below',
  empty: 'is empty',
  notEmpty: 'is not empty',
  inTable: 'is in table',
  notInTable: 'is not in table',
};
const PLACEHOLDERS: Record<string, string> = { oneOf: 'A01, A04', noneOf: 'A01, A04', matches: 'Regular expression' };

/** Its element's data `read` gives the condition. */
export function addCondition(cell: JQuery, condition: Condition, flowId: unknown): void {
  const row = $('<div class="hl7-condition">').appendTo(cell);
  const readPath = addPathInput($('<div>').appendTo(row), condition.path, 'OBX-11');
  const test = $('<select aria-label="Test">');
  test.append(TESTS.map((one) => new Option(TEST_LABELS[one], one))).val(condition.test);
  const remove = $(
    '<button type="button" class="red-ui-button red-ui-button-small"><i class="fa fa-remove"></i></button>',
  );
  remove.attr('aria-label', 'Remove the condition').appendTo(row);
  const chosen = () => test.val() as Condition['test'];
  const usesTable = () => chosen()?.endsWith('Table');
  const text = $('<input type="text" aria-label="Compared with">').val(usesTable() ? '' : condition.value);
  const table = $('<div>');
  row.append(test, text, table);
  const readTable = addTableChoice(table, usesTable() ? condition.value : '', flowId);

  const usesText = () => !usesTable() && !/empty/i.test(chosen());
  function showTest(): void {
    text.toggleClass('hl7-hidden', !usesText()).attr('placeholder', PLACEHOLDERS[chosen()] ?? 'Value');
    table.toggleClass('hl7-hidden', !usesTable());
  }
  test.on('change', showTest);
  showTest();
  remove.on('click', () => {
    row.remove();
    cell.trigger('change');
  });
  row.data('read', (): Condition => {
    return {
      path: readPath(),
      test: chosen(),
      value: usesTable() ? readTable() : usesText() ? String(text.val()) : '',
    };
  });
}

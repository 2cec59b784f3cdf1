const assert = require('node:assert/strict');
const { startNodeRed } = require('../support');
const { openEditor } = require('../support/browser');

describe('the form of hl7-validate', () => {
  let red, editor;
  before(async () => {
    red = await startNodeRed({ flows: [{ id: 'check', type: 'hl7-validate', wires: [[], []] }] });
    editor = await openEditor(red);
  });
  after(async () => {
    await editor?.close();
    await red?.stop();
  });

  it('saves a profile and rules, and says what is wrong with a rule', async () => {
    const rows = editor.page.locator('#hl7-validate-rules > li');
    const addRule = async (path, check, value) => {
      await editor.page.locator('.hl7-validate-rules .red-ui-editableList-addButton').click();
      await rows.last().getByLabel('Path').fill(path);
      await rows.last().getByLabel('Check').selectOption(check);
      if (value) await rows.last().getByLabel('Value').fill(value);
    };
    await editor.openForm('check');
    assert.equal(await editor.field('otherMessages').isVisible(), false);
    await editor.field('profile').fill('example:admission');
    await editor.field('otherMessages').selectOption('standard');
    await addRule('PID-5.2', 'required');
    await addRule('PV1-2', 'values', 'I, O');
    await addRule('PID-3.1', 'pattern', '(\\d');
    assert.match(await rows.last().innerText(), /not a regular expression/);
    await editor.screenshots('validate-rules');
    await editor.openTab('Checks');
    await editor.screenshots('validate-checks');
    await editor.saveForm();
    assert.equal((await editor.validationErrors('check')).length, 1);

    await editor.openForm('check');
    await editor.openTab('Specification');
    await rows.last().getByLabel('Value').fill('\\d+');
    await editor.saveForm();
    const { profile, otherMessages, rules } = await editor.exported('check');
    assert.deepEqual([profile, otherMessages], ['example:admission', 'standard']);
    assert.deepEqual(rules, [
      { path: 'PID-5.2', check: 'required' },
      { path: 'PV1-2', check: 'values', value: 'I, O' },
      { path: 'PID-3.1', check: 'pattern', value: '\\d+' },
    ]);
    assert.deepEqual([await editor.validationErrors('check'), editor.errors], [[], []]);
  });
});

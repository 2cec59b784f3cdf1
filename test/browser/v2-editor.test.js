// The message node's form, and completion in function nodes.
/* global monaco */
const assert = require('node:assert/strict');
const example = require('../../examples/Split, edit and validate.json');
const { eventually, startNodeRed } = require('../support');
const { openEditor } = require('../support/browser');

/** Code of other flows, and last a mistake that shows when the checker has run. */
const ORDINARY_CODE = `
msg.payload = msg.payload * 2 + msg.payload.length;
msg.payload.get(1, 2, 3);
msg.payload = [...msg.payload].map((item) => item.name);
msg.hl7 = 'text';
msg.hl7 = { error: 'text', own: 1 };
class V2Message {}
const parts = msg.hl7.split('|');
if (msg.payload === 'text' || msg.payload > 1) msg.payload += new V2Message() + parts;
node.send({ payload: 1, hl7: true });
notDeclared();`;

describe('the v2 nodes in the editor', () => {
  const id = (name) => `hl7-example-read-${name}`;
  let red, editor, page;

  before(async () => {
    const script = {
      id: 'script',
      type: 'function',
      z: example[0].id,
      x: 320,
      y: 240,
      func: '',
      outputs: 1,
      wires: [[]],
    };
    red = await startNodeRed({ flows: [...example, script] });
    editor = await openEditor(red);
    page = editor.page;
  });
  afterEach(() => assert.deepEqual(editor.errors.splice(0), []));
  after(() => Promise.all([editor?.close(), red?.stop()]));

  it('shows a message object as text in the debug sidebar', async () => {
    await page.evaluate("RED.sidebar.show('debug')");
    await eventually(async () => {
      await red.inject(id('inject'));
      return page.locator('.red-ui-debug-msg', { hasText: 'LAB|NORTH|ARCHIVE' }).count();
    });
    await editor.screenshots('message-example');
  });

  it('saves both forms unchanged', async () => {
    for (const name of ['edit', 'check']) {
      const before = await editor.exported(id(name));
      await editor.openForm(id(name));
      if (name === 'edit') await editor.openTab('Files and batches');
      await editor.screenshots(`${before.type}-form`);
      await editor.saveForm();
      assert.deepEqual(await editor.exported(id(name)), before);
    }
  });

  it('finds a field by its name, and saves the rule', async () => {
    await editor.openForm(id('edit'));
    await page.locator('.red-ui-editableList-addButton:visible').click();
    const rule = page.locator('.hl7-rule').nth(3);
    await rule.getByLabel('Action').selectOption('get');
    await rule.locator('.hl7-rule-path input:visible').pressSequentially('date birth');
    const suggestion = page.locator('.hl7-suggestion', { hasText: 'PID-7' }).first();
    await suggestion.waitFor();
    await editor.screenshots('message-suggestions');
    await suggestion.click();
    await rule.getByText('Date/Time of Birth').waitFor();
    await rule.locator('.hl7-rule-value input:visible').pressSequentially('born');
    await page.keyboard.press('Tab');
    await editor.screenshots('message-rules');
    await editor.saveForm();
    const { rules } = await editor.exported(id('edit'));
    assert.deepEqual(rules[3], { action: 'get', path: 'PID-7', value: 'born', valueType: 'msg' });
  });

  it('marks a rule that has no path', async () => {
    await editor.openForm(id('edit'));
    await page.locator('.red-ui-editableList-addButton:visible').click();
    await editor.saveForm();
    assert.match((await editor.validationErrors(id('edit'))).join(), /needs a path/);
  });

  describe('in a function node', () => {
    const setCode = (code) =>
      page.evaluate((code) => {
        const shown = monaco.editor.getEditors().find((one) => one.getDomNode()?.closest('#node-input-func-editor'));
        shown.setValue(code);
        shown.setPosition(shown.getModel().getPositionAt(code.length));
        shown.focus();
      }, code);

    before(() => editor.openForm('script'));

    const completions = [
      ['msg.payload', 'addSegment'],
      ['const message = msg.payload;\nmessage', 'getAll'],
      ["for (const obx of msg.payload.segments('OBX')) obx", 'isNull'],
      ['msg.hl7', 'controlId'],
      ['/** @param {V2Message} m */\nfunction f(m) { m', 'addSegment'],
    ];
    for (const [code, member] of completions) {
      it(`offers ${member} after ${JSON.stringify(code)}`, async () => {
        await setCode(code);
        await page.keyboard.type('.');
        await page.locator('.suggest-widget.visible .monaco-list-row', { hasText: member }).first().waitFor();
        if (code === 'msg.payload') await editor.screenshots('completion');
        await page.keyboard.press('Escape');
      });
    }

    it('marks nothing in ordinary code', async () => {
      await setCode(ORDINARY_CODE);
      const marks = await eventually(async () => {
        const all = await page.evaluate(() => monaco.editor.getModelMarkers({}).filter(({ severity }) => severity > 1));
        return all.some(({ message }) => message.includes('notDeclared')) && all;
      });
      assert.deepEqual(
        marks.map(({ message }) => message),
        ["Cannot find name 'notDeclared'."],
      );
    });
  });
});

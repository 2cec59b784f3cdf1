const assert = require('node:assert/strict');
const { startNodeRed } = require('../support');
const { openEditor } = require('../support/browser');

describe('hl7-v3-wrapper in the editor', () => {
  let red, editor;

  before(async () => {
    red = await startNodeRed({ flows: [{ id: 'wrapper', type: 'hl7-v3-wrapper', wires: [[], []] }] });
    editor = await openEditor(red);
  });

  after(async () => {
    await editor?.close();
    await red?.stop();
  });

  it('shows the fields of the chosen action, and validates them', async () => {
    await editor.openForm('wrapper');
    assert.equal(await editor.field('localDevice').isVisible(), false);
    await editor.field('action').selectOption('wrap');
    await editor.field('wrapAs').selectOption('response');
    await editor.field('localDevice').fill('my lab');
    await editor.screenshots('v3-wrapper');
    await editor.saveForm();
    assert.equal((await editor.exported('wrapper')).wrapAs, 'response');
    assert.match((await editor.validationErrors('wrapper')).join(), /must be an OID or UUID/);
    assert.deepEqual(editor.errors, []);
  });
});

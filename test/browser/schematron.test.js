const assert = require('node:assert/strict');
const { startNodeRed } = require('../support');
const { openEditor } = require('../support/browser');

describe('hl7-schematron in the editor', () => {
  let red, editor;

  before(async () => {
    const node = { id: 'check', type: 'hl7-schematron', files: ['example:new-patient.sch'], wires: [[], []] };
    red = await startNodeRed({ flows: [node] });
    editor = await openEditor(red);
  });

  after(async () => {
    await editor?.close();
    await red?.stop();
  });

  it('edits the list of schemas, and needs at least one', async () => {
    const paths = editor.page.getByLabel('Schema file');
    await editor.openForm('check');
    await editor.page.getByText('add schema').click();
    await paths.nth(1).fill(' schemas/site, north.sch ');
    await editor.screenshots('schematron');
    await editor.openTab('Limits');
    await editor.screenshots('schematron-limits');
    await editor.saveForm();
    assert.deepEqual((await editor.exported('check')).files, ['example:new-patient.sch', 'schemas/site, north.sch']);
    assert.deepEqual(await editor.validationErrors('check'), []);

    await editor.openForm('check');
    for (const path of await paths.all()) await path.fill('');
    await editor.saveForm();
    assert.match((await editor.validationErrors('check')).join(), /must name a schema/);
    assert.deepEqual(editor.errors, []);
  });
});

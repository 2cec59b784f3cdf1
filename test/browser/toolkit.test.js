/* global RED */
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { startNodeRed, tempDir } = require('../support');
const { openEditor } = require('../support/browser');

const STORED = {
  omitted: {},
  typed: { name: 'Lab', host: 'lab', port: 6661, framing: 'hllp', checksum: false, responseTimeout: 0, tls: 'tls' },
  written: { name: '', host: '', port: '6661', framing: 'hllp', checksum: 'false', responseTimeout: '', tls: '' },
  env: { host: '${HOST}', port: '${PORT}', framing: '${FRAMING}', checksum: '${CHECK}', tls: '${TLS}' },
  wrong: { port: 70000, framing: 'morse', checksum: 'maybe' },
};

async function buildSamples() {
  const { writeEditorFiles } = await import('../../scripts/editor-files.mjs');
  const folder = tempDir();
  for (const name of ['sample', 'sample-config']) {
    await writeEditorFiles(path.join(__dirname, name), folder);
    fs.writeFileSync(
      path.join(folder, `hl7-${name}.js`),
      `module.exports = (RED) => RED.nodes.registerType('hl7-${name}', function (n) { RED.nodes.createNode(this, n); });`,
    );
  }
  return folder;
}

describe('editor toolkit', () => {
  let red, editor;
  const tab = (name) => editor.page.locator('.hl7-tabs button', { hasText: name });

  before(async () => {
    const nodes = Object.entries({ ...STORED, edited: {}, editedEnv: STORED.env });
    red = await startNodeRed({
      settings: { nodesDir: await buildSamples() },
      flows: [
        { id: 'tls', type: 'tls-config', name: 'Hospital' },
        { id: 'config', type: 'hl7-sample-config' },
        ...nodes.map(([id, properties]) => ({ id, type: 'hl7-sample', wires: [[]], ...properties })),
      ],
    });
    editor = await openEditor(red);
  });
  afterEach(() => assert.deepEqual(editor.errors, []));
  after(() => Promise.all([editor?.close(), red?.stop()]));

  for (const id of [...Object.keys(STORED), 'config']) {
    it(`changes nothing when a form with ${id} values is opened and saved`, async () => {
      const before = await editor.exported(id);
      await editor.openForm(id);
      await editor.saveForm();
      assert.deepEqual(await editor.exported(id), before);
      assert.equal(await editor.page.evaluate(() => RED.nodes.dirty()), false);
    });
  }

  it('marks only wrong values as invalid, with the reason', async () => {
    for (const id of ['omitted', 'typed', 'written', 'env']) assert.deepEqual(await editor.validationErrors(id), []);
    assert.deepEqual(await editor.validationErrors('wrong'), [
      'Port must be a whole number from 1 to 65535',
      'Framing must be one of mllp, mllp2, hllp',
      'Checksum must be true or false',
    ]);
  });

  it('shows the defaults of omitted properties', async () => {
    await editor.openForm('omitted');
    assert.equal(await editor.field('port').inputValue(), '2575');
    assert.equal(await editor.field('framing').inputValue(), 'mllp');
    assert.equal(await editor.field('checksum').isChecked(), true);
    await editor.cancelForm();
  });

  it('shows the text "false" as an empty checkbox', async () => {
    await editor.openForm('written');
    assert.equal(await editor.field('checksum').isChecked(), false);
    await editor.cancelForm();
  });

  it('shows a variable in every kind of field', async () => {
    await editor.openForm('env');
    for (const name of ['host', 'port', 'framing', 'tls']) {
      assert.equal(await editor.field(name).inputValue(), STORED.env[name]);
    }
    assert.equal(await editor.page.locator('.hl7-form').getByText('${CHECK}').isVisible(), true);
    await editor.screenshots('toolkit');
    await editor.cancelForm();
  });

  it('shows rows and tabs only where they apply', async () => {
    const visible = async () => [await editor.field('checksum').isVisible(), await tab('Limits').isVisible()];
    await editor.openForm('omitted');
    assert.deepEqual(await visible(), [false, true]);
    await editor.openTab('Limits');
    assert.equal(await editor.field('port').isVisible(), false);
    await editor.field('framing').selectOption('hllp');
    assert.deepEqual(await visible(), [true, false]);
    assert.equal(await editor.field('port').isVisible(), true);
    await editor.cancelForm();
  });

  it('marks a tab that holds an invalid field', async () => {
    await editor.openForm('wrong');
    assert.match(await tab('Address').getAttribute('class'), /hl7-invalid/);
    await editor.field('port').fill('1');
    await editor.field('port').blur();
    assert.doesNotMatch(await tab('Address').getAttribute('class'), /hl7-invalid/);
    await editor.cancelForm();
  });

  it('saves changed fields in their types, and undoes them', async () => {
    const before = await editor.exported('edited');
    await editor.openForm('edited');
    await editor.field('name').fill('Lab');
    await editor.field('port').fill('6661');
    await editor.field('tls').selectOption('tls');
    await editor.field('framing').selectOption('mllp2');
    await editor.field('checksum').uncheck();
    await editor.openTab('Limits');
    await editor.field('responseTimeout').fill('${WAIT}');
    await editor.saveForm();
    const changes = { name: 'Lab', port: 6661, tls: 'tls', framing: 'mllp2', checksum: false };
    const saved = await editor.exported('edited');
    // A new name changes the node's width, which moves its centre.
    assert.deepEqual(saved, { ...before, ...changes, responseTimeout: '${WAIT}', x: saved.x });
    const users = await editor.page.evaluate(() => RED.nodes.node('tls').users.map(({ id }) => id));
    assert.deepEqual(users, ['typed', 'edited']);

    await editor.page.evaluate(() => RED.history.pop());
    assert.deepEqual({ ...(await editor.exported('edited')), x: before.x }, before);
  });

  it('replaces a variable in a checkbox that is clicked, and takes one in a number field', async () => {
    await editor.openForm('editedEnv');
    await editor.field('checksum').click();
    await editor.saveForm();
    assert.equal((await editor.exported('editedEnv')).checksum, true);

    await editor.openForm('edited');
    await editor.field('port').fill('${PORT}');
    await editor.saveForm();
    assert.equal((await editor.exported('edited')).port, '${PORT}');
  });

  it('keeps the edits of a form while a config node is added from it', async () => {
    await editor.openForm('omitted');
    await editor.field('port').fill('1234');
    await editor.page.click('#node-input-btn-config-add');
    await editor.page.fill('#node-config-input-days', '7');
    await editor.saveForm();
    await editor.field('port').waitFor();
    await editor.saveForm();
    const { port, host, config } = await editor.exported('omitted');
    assert.deepEqual({ port, host }, { port: 1234, host: undefined });
    assert.equal((await editor.exported(config)).days, 7);
  });
});

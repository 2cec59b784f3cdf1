// Building a mapping in the message node's form, with a table and the live sample; and the de-identify form.
/* global RED, $ */
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { connectPeer, eventually, freePort, startNodeRed } = require('../support');
const { openEditor } = require('../support/browser');

const STORED = [
  'MSH|^~\\&|LAB|NORTH|EHR|NORTH|20260102030405||ORU^R01|M7|P|2.5.1',
  'PID|1||1001||<b>Tester</b>^Alex||19700101|F',
  'OBR|1|A77|B88|BMP',
  'OBX|1|NM|K^Kalium||6.1||||||P',
  'NTE|1||Haemolysed',
  'OBX|2|NM|GLU^Glukose||91||||||F',
  'OBX|3|NM|NA^Natrium||140||||||F\r',
].join('\r');

describe('rules in the editor', () => {
  let red, editor, page, sender;
  const rule = (at) => page.locator('.hl7-rule').nth(at);
  const sample = () => page.locator('#hl7-message-sample');
  const changed = (field) => sample().locator(`tr[data-path="${field}"] td`).last();
  const addRule = () => page.locator('.red-ui-editableList-addButton:visible').click();
  const clickField = (field) => sample().locator(`.hl7c-place[data-path="${field}"]`).click();

  before(async () => {
    const port = await freePort();
    red = await startNodeRed({
      flows: [
        { id: 'lab', type: 'hl7-link', name: 'Lab', port },
        { id: 'in', type: 'hl7-mllp-in', link: 'lab', wires: [['map'], []] },
        { id: 'map', type: 'hl7-message', wires: [['out']] },
        { id: 'hide', type: 'hl7-deidentify', wires: [['out']] },
        { id: 'out', type: 'probe' },
      ],
    });
    fs.writeFileSync(
      path.join(red.userDir, 'tests.csv'),
      'Lab tests;\r\nOurs;Größe\r\nGLU;2345-7\r\nNA;2951-2\r\n',
      'latin1',
    );
    sender = await connectPeer(port);
    await sender.exchange(STORED);
    await red.probe('out').next();
    editor = await openEditor(red, { viewport: { width: 1500, height: 950 } });
    page = editor.page;
  });
  afterEach(() => assert.deepEqual(editor.errors.splice(0), []));
  after(() => Promise.all([sender?.close(), editor?.close(), red?.stop()]));

  it('takes a sample from the store, and shows its text as text', async () => {
    await editor.openForm('map');
    await sample().getByRole('button', { name: 'From the store' }).click();
    const dialog = page.locator('.hl7c-dialog');
    await dialog.getByRole('option', { name: /M7/ }).waitFor();
    await editor.screenshots('rules-pick');
    await dialog.getByRole('button', { name: 'Use' }).click();
    await sample().locator('.hl7c-place', { hasText: '<b>Tester</b>' }).waitFor();
  });

  it('removes preliminary results with their notes', async () => {
    await addRule();
    await rule(0).getByLabel('Action').selectOption('remove');
    await rule(0).getByRole('button', { name: '+ for each' }).click();
    await page.keyboard.type('obx');
    await rule(0).getByRole('button', { name: '+ condition' }).click();
    await clickField('OBX-11');
    await rule(0).getByLabel('Compared with').pressSequentially('P');
    await changed('NTE').waitFor();
  });

  it('starts a rule from a click, adds a table, and hints at [*]', async () => {
    await clickField('OBX-3.1');
    await rule(1).getByLabel('Action').selectOption('lookup');
    await rule(1).getByRole('button', { name: 'Add a table' }).click();
    await page.locator('#node-config-input-name').fill('Tests');
    await page.locator('#node-config-input-file').fill('tests.csv');
    await page.locator('#hl7-table-preview').getByText('2951-2').waitFor();
    assert.equal(await page.locator('#hl7-table-columns option').last().getAttribute('value'), 'Größe');
    await editor.screenshots('table-form');
    await editor.saveForm();
    await rule(1).getByText('For all, write OBX[*]-3.1').waitFor();
    await editor.screenshots('rules-hint');
    await rule(1).locator('.hl7-rule-path input:visible').fill('OBX[*]-3.1');
    await page.keyboard.press('Tab');
    await eventually(async () => /2951-2/.test(await sample().locator('.hl7c-diff').textContent()));
  });

  it('follows typing, and hints at a ^', async () => {
    await clickField('MSH-5');
    await rule(2).locator('.hl7-rule-value input:visible').pressSequentially('A^B');
    await rule(2).getByText('Set raw makes components').waitFor();
    await eventually(async () => (await changed('MSH-5').textContent()) === 'A\\S\\B');
    await editor.screenshots('rules-form');
  });

  it('runs as the preview showed, and saves no sample', async () => {
    const shown = await sample().locator('pre').last().textContent();
    await editor.saveForm();
    assert.deepEqual(await editor.validationErrors('map'), []);
    const flows = await page.evaluate(() => RED.nodes.createCompleteNodeSet());
    assert.doesNotMatch(JSON.stringify(flows), /Tester/);
    await red.deploy(flows);
    await red.send('map', { payload: STORED });
    assert.equal((await red.probe('out').next()).payloadText.trim().replaceAll('\r', '\n'), shown);
  });

  it('opens every kind of rule, and saves it unchanged', async () => {
    const rules = [
      { action: 'copy', path: 'PID-2', value: 'PID-3' },
      { action: 'date', path: 'PID-7', value: 'DD.MM.YYYY' },
      { action: 'replace', path: 'OBR-2', find: '^A', findType: 're', value: 'X' },
      { action: 'drop', when: [{ path: 'OBX[*]-3.1', test: 'notInTable', value: 'Gone' }] },
    ];
    await page.evaluate((rules) => {
      for (const notice of $('.red-ui-notification, #red-ui-full-shade')) notice.remove();
      RED.nodes.import([{ id: 'all', type: 'hl7-message', z: RED.workspaces.active(), x: 200, y: 300, rules }]);
    }, rules);
    await editor.openForm('all');
    await rule(3).getByText('No table has the name "Gone"').waitFor();
    await editor.screenshots('rules-kinds');
    await editor.saveForm();
    assert.deepEqual((await editor.exported('all')).rules, rules);
    assert.match((await editor.validationErrors('all')).join(), /rule 4 needs the table "Gone"/);
  });

  it('checks what the de-identify node is to keep', async () => {
    await editor.openForm('hide');
    await editor.field('keep').fill('PID.3');
    await page.getByText('This must be segments or paths').waitFor();
    await editor.field('keep').fill('MSH-4, ZLB');
    await editor.screenshots('deidentify-form');
    await editor.saveForm();
    assert.equal((await editor.exported('hide')).keep, 'MSH-4, ZLB');
  });
});

// An analyst maps codes with a CSV file, and tries that on stored messages before deploying it.
/* global RED */
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { eventually, freePort, startNodeRed } = require('../support');
const { openEditor } = require('../support/browser');
const { adt, consoleOf, sendAll, startReceiver } = require('../support/console');
const { openSidebar } = require('../support/sidebar');

const admission = (id, sex) => adt(id, { name: `<b>TESTER</b>^ALEX||19700101|${sex}` });

describe('the dry run in the editor', () => {
  let red, receiver, port, editor, page, sidebar, dialog;
  const result = (controlId) => dialog.locator('.hl7c-dry-run-result', { hasText: `A01 ${controlId} ` });
  /** Wires a function beside the message node. */
  const useFunction = (properties) =>
    page.evaluate((properties) => {
      const map = RED.nodes.node('map');
      RED.nodes.import([{ id: 'check', type: 'function', name: 'Check', z: map.z, x: 99, y: 200, ...properties }]);
      RED.nodes.addLink({ source: RED.nodes.node('in'), sourcePort: 0, target: RED.nodes.node('check') });
    }, properties);

  before(async () => {
    [port, receiver] = [await freePort(), await startReceiver()];
    red = await startNodeRed({
      flows: [
        { id: 'ward', type: 'hl7-link', name: 'Ward', port },
        { id: 'lab', type: 'hl7-link', name: 'Lab', port: receiver.port },
        { id: 'in', type: 'hl7-mllp-in', link: 'ward', wires: [['map'], []] },
        { id: 'map', type: 'hl7-message', name: 'Map sex', wires: [['out']] },
        { id: 'out', type: 'hl7-mllp-out', link: 'lab', wires: [[], []] },
      ],
    });
    fs.writeFileSync(path.join(red.userDir, 'sex.csv'), '\ufeffWard;Lab\r\n1;M\r\n2;F\r\nU;U\r\n');
    await sendAll(port, ...['1', '2', 'U', '9', '2'].map((sex, at) => admission(`M${at + 1}`, sex)));
    await consoleOf(red).found({ state: 'done' }, 10);
    editor = await openEditor(red, { viewport: { width: 1500, height: 950 } });
    page = editor.page;
  });
  afterEach(() => assert.deepEqual(editor.errors.splice(0), []));
  after(() => Promise.all([editor?.close(), red?.stop(), receiver?.close()]));

  it('builds a code mapping from a CSV file, with no function node', async () => {
    await editor.openForm('map');
    const [sample, rule] = [page.locator('#hl7-message-sample'), page.locator('.hl7-rule')];
    await sample.getByRole('button', { name: 'From the store' }).click();
    await page.locator('.hl7c-dialog').getByRole('option', { name: /M5/ }).first().waitFor();
    await page.locator('.hl7c-dialog').getByRole('button', { name: 'Use' }).click();
    await sample.locator('.hl7c-place[data-path="PID-8"]').click();
    await rule.getByLabel('Action').selectOption('lookup');
    await rule.getByRole('button', { name: 'Add a table' }).click();
    await page.locator('#node-config-input-name').fill('Sex');
    await page.locator('#node-config-input-file').fill('sex.csv');
    await page.locator('#node-config-input-unknown').selectOption('error');
    await editor.saveForm();
    await sample.locator('tr[data-path="PID-8"]').waitFor();
    await editor.saveForm();
  });

  it('shows what the undeployed mapping would change, and what would fail', async () => {
    sidebar = await openSidebar(editor);
    ({ dialog } = sidebar);
    await sidebar.tab('Messages');
    await sidebar.panel.getByRole('checkbox', { name: 'Select all shown' }).click();
    await sidebar.press('Dry run');
    await editor.screenshots('dry-run-start');
    await sidebar.press('Run', dialog);
    await dialog.getByRole('button', { name: 'Would be sent: 4' }).waitFor({ timeout: 60_000 });
    assert.match(await result('M4').textContent(), /would fail.*UNKNOWN_CODE.*would no longer get/);
    await dialog.getByText('The table "Sex" has no row for: 9 (1×)').waitFor();
    assert.equal(await dialog.getByLabel('Let functions use their modules').isVisible(), false);
    await editor.screenshots('dry-run-failure');

    await sidebar.press('PID-8 changes in 3 of 5', dialog);
    assert.equal(await dialog.locator('.hl7c-dry-run-result').count(), 3);
    const cells = result('M1').locator('tr[data-path="PID-8"] td');
    await cells.first().waitFor();
    assert.deepEqual(await cells.allTextContents(), ['1', 'M']);
    await result('M1').getByText('Whole message').click();
    await result('M1').getByText('<b>TESTER</b>').waitFor();
    await editor.screenshots('dry-run-diff', dialog);
  });

  it('has sent nothing, stored nothing and deployed nothing', async () => {
    assert.equal((await consoleOf(red).search({})).length, 10);
    // A link keeps its order, so whatever the dry run had queued would come before this.
    await sendAll(port, admission('LIVE', '1'));
    await eventually(() => receiver.ids().includes('LIVE'));
    assert.deepEqual(receiver.ids(), ['M1', 'M2', 'M3', 'M4', 'M5', 'LIVE']);
    assert.match(String(receiver.received.at(-1)), /\|1\r$/);
  });

  it('asks before a function uses modules, shows progress, and stops', async () => {
    const func = "if (msg.hl7.controlId === 'M3') await timers.setTimeout(9000)";
    await useFunction({ func, libs: [{ var: 'timers', module: 'timers/promises' }], wires: [] });
    await sidebar.press('Run', dialog);
    await dialog.getByText('These use modules: "Check"').waitFor();
    assert.match(editor.errors.splice(0).join(), /400/);
    await editor.screenshots('dry-run-modules');
    await dialog.getByLabel('Let functions use their modules').check();
    await sidebar.press('Run', dialog);
    await dialog.getByText('2 of 5', { exact: true }).waitFor({ timeout: 60_000 });
    await editor.screenshots('dry-run-progress', dialog);
    await sidebar.press('Stop', dialog);
    await dialog.getByText('Stopped. 2 of 5 were tried.').waitFor();
  });
});

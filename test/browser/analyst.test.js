// What an analyst does on the first day, from importing an example to repairing a message.
/* global RED */
const assert = require('node:assert/strict');
const manifest = require('../../package.json');
const { eventually, freePort, startNodeRed } = require('../support');
const { openEditor } = require('../support/browser');
const { openSidebar } = require('../support/sidebar');

describe('an analyst', function () {
  this.timeout(300_000);
  this.bail(true);
  let red, editor, page, sidebar;

  /** Node-RED itself writes a blank password for any node that was never deployed, which means the same as none. */
  async function nodes() {
    const json = await page.evaluate(() => JSON.stringify(RED.nodes.createCompleteNodeSet()));
    return JSON.parse(json.replaceAll(',"credentials":{"password":""}', ''));
  }

  before(async () => {
    red = await startNodeRed({ flows: [{ id: 'note', type: 'comment', wires: [] }] });
    editor = await openEditor(red);
    page = editor.page;
  });
  after(() => Promise.all([editor?.close(), red?.stop()]));
  afterEach(() => assert.deepEqual(editor.errors, []));

  it('imports an example', async () => {
    await page.evaluate(() => RED.actions.invoke('core:show-examples-import-dialog'));
    const examples = page.locator('#red-ui-clipboard-dialog-import-tab-examples');
    await examples.getByText(manifest.name).click();
    // For a moment after it opens, the dialog may forget a choice.
    await eventually(async () => {
      await examples.getByText('Enhanced ACK', { exact: true }).click();
      await examples.getByText('Forwarder', { exact: true }).click();
      return page.isEnabled('#red-ui-clipboard-dialog-ok');
    });
    await page.click('#red-ui-clipboard-dialog-ok');
    await page.locator('#red-ui-workspace-tabs').getByText('Forwarder').click();
    await page.locator('.red-ui-flow-node-label', { hasText: 'Bad order' }).first().waitFor();
    // Another test may be running the example on its own ports.
    const links = (await nodes()).filter(({ type }) => type === 'hl7-link');
    const ports = {};
    for (const { id, port } of links) {
      ports[port] ??= await freePort();
      await page.evaluate(({ id, port }) => (RED.nodes.node(id).port = port), { id, port: ports[port] });
    }
    assert.equal(links.length, 4);
  });

  it("opens and saves every node's form, which changes nothing", async () => {
    const present = (await nodes()).map(({ type }) => type);
    const others = Object.keys(manifest['node-red'].nodes).filter((type) => !present.includes(type));
    // They are disabled, so that they can be deployed without being set up.
    const added = others.map((type, place) => ({
      id: type,
      type,
      d: true,
      x: 120 + (place % 4) * 190,
      y: 600 + (place >> 2) * 50,
    }));
    await page.evaluate(
      (added) => void RED.nodes.import(added.map((node) => ({ ...node, z: RED.workspaces.active() }))),
      added,
    );
    const before = await nodes();
    for (const { id } of before.filter(({ type }) => type.startsWith('hl7-'))) {
      await editor.openForm(id);
      await editor.saveForm();
    }
    assert.deepEqual(await nodes(), before);
  });

  it('deploys, and sends an order that the lab turns down', async () => {
    await page.click('#red-ui-header-button-deploy');
    sidebar = await openSidebar(editor);
    await sidebar
      .card('Simulated lab')
      .getByText(/listening|connected/)
      .waitFor();
    const { id } = (await nodes()).find(({ name }) => name === 'Bad order');
    await page.locator(`[id="${id}"] .red-ui-flow-node-button-button`).click({ position: { x: 4, y: 8 } });
    await sidebar.press('1 error', sidebar.card('Simulated order sender'));
  });

  it('finds it by its patient, and reads why', async () => {
    await sidebar.panel.getByLabel('Patient ID').fill('100234');
    await Promise.all([page.waitForResponse('**/messages/search'), page.keyboard.press('Enter')]);
    await sidebar.rows.filter({ hasText: 'ORM^O01' }).click();
    await sidebar.panel.getByText(/MSA\|AE\|\w+\|The test in OBR-4 is not offered/).waitFor();
    await sidebar.panel.locator('[data-path="OBR"]').click();
    assert.match(await sidebar.panel.locator('[data-path="OBR-4"]').innerText(), /Universal Service Identifier\s+XYZ/);
  });

  it('edits it, resends it and sees it acknowledged', async () => {
    await sidebar.press('Edit and resend');
    const area = sidebar.dialog.getByLabel('Message', { exact: true });
    await area.fill((await area.inputValue()).replace('XYZ', 'CBC'));
    await sidebar.confirm('Resend');
    await sidebar.panel.getByText(/MSA\|AA\|/).waitFor();
    // The view reads the state and the reply one after the other, so the state may follow at its next refresh.
    await eventually(async () => (await sidebar.panel.locator('.hl7c-pill').first().innerText()) === 'delivered');
    await sidebar.rows.filter({ hasText: 'resent' }).waitFor();
  });

  it('finds what was done in the audit', async () => {
    await sidebar.tab('Audit');
    await sidebar.panel.getByText(/Edited and resent #\d+ of Simulated order sender as #\d+/).waitFor();
  });
});

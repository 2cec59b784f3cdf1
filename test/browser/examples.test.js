// Every example and the demo, imported as a user would.
/* global RED */
const assert = require('node:assert/strict');
const demo = require('../../demo/flows.json');
const { name: PACKAGE } = require('../../package.json');
const { examples } = require('../examples/flows');
const { eventually, startNodeRed } = require('../support');
const { openEditor } = require('../support/browser');

describe('the examples in the editor', () => {
  let red, editor;

  before(async () => {
    red = await startNodeRed({ flows: [{ id: 'note', type: 'comment', wires: [] }], allCoreNodes: true });
    editor = await openEditor(red);
    // They would cover the comment in the screenshots.
    await editor.page.addStyleTag({ content: '#red-ui-notifications { display: none }' });
  });
  after(() => Promise.all([editor?.close(), red?.stop()]));

  async function openImportDialog(tab) {
    await editor.page.evaluate(() => RED.actions.invoke('core:show-import-dialog'));
    await editor.page.locator(`a[href="#red-ui-clipboard-dialog-import-tab-${tab}"]`).click();
    // Node-RED disables Import 100 ms after the dialog opens, even if something has been chosen by then.
    await editor.page.evaluate(() => new Promise((resolve) => setTimeout(resolve, 150)));
  }

  async function finishImport(name, nodes) {
    const { page } = editor;
    await page.click('#red-ui-clipboard-dialog-ok');
    const tab = nodes.find(({ type }) => type === 'tab').id;
    await page.waitForFunction((tab) => RED.nodes.workspace(tab), tab);
    await page.evaluate((tab) => RED.workspaces.show(tab), tab);
    await page.keyboard.press('Escape');
    for (const { id, type, wires } of nodes.filter(({ type }) => type !== 'tab' && type !== 'group')) {
      const imported = await editor.exported(id);
      assert.deepEqual([imported.type, imported.wires], [type, wires], id);
      assert.ok(await page.evaluate((id) => RED.nodes.node(id).type !== 'unknown', id), id);
      assert.deepEqual(await editor.validationErrors(id), [], id);
    }
    assert.deepEqual(editor.errors.splice(0), []);
    await editor.screenshots(`example-${name}`, page.locator('#red-ui-workspace-chart'));
  }

  for (const [name, nodes] of Object.entries(examples)) {
    it(`imports ${name} from the menu, with no unknown or invalid node`, async () => {
      await openImportDialog('examples');
      const list = editor.page.locator('#red-ui-clipboard-dialog-import-tab-examples');
      const entry = list.getByText(name, { exact: true });
      await list.getByText(PACKAGE).waitFor();
      if (!(await entry.isVisible())) await list.getByText(PACKAGE).click();
      // A click can miss while the list unfolds.
      await eventually(() => entry.click().then(() => editor.page.isEnabled('#red-ui-clipboard-dialog-ok')));
      await finishImport(name, nodes);
    });
  }

  it('imports the demo, with no unknown or invalid node', async () => {
    await openImportDialog('clipboard');
    const text = editor.page.locator('#red-ui-clipboard-dialog-import-text');
    await text.fill(JSON.stringify(demo));
    await text.press('End');
    await finishImport('demo', demo);
  });
});

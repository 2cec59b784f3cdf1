const assert = require('node:assert/strict');
const { eventually, startNodeRed } = require('../support');
const { openEditor } = require('../support/browser');
const { fn, startFeed } = require('../support/feed');
const { openSidebar } = require('../support/sidebar');

describe('destinations and folders in the editor', () => {
  let red, feed, editor, sidebar;

  before(async () => {
    red = await startNodeRed();
    const route =
      "if (msg.hl7.controlId === 'bad') throw new Error('no'); return msg.hl7.controlId === 'drop' ? null : msg";
    feed = await startFeed(red, [
      { ...fn('first', route, 'ehr', 'archive'), name: 'Route' },
      { id: 'ehr', name: 'EHR', type: 'hl7-destination', retryDelay: 600_000, wires: [['write']] },
      { ...fn('write', "throw new Error('away')", 'ok'), name: 'Write' },
      { id: 'ok', type: 'hl7-outcome' },
      { id: 'archive', name: 'Archive', type: 'hl7-file-out' },
      { id: 'inbox', name: 'Inbox', type: 'hl7-file-in', wires: [['put'], []] },
      { id: 'put', type: 'hl7-queue-out' },
      { id: 'watch', type: 'hl7-recourse', wires: [[]] },
    ]);
    await feed.send('m1', 'm2', 'drop', 'bad');
    editor = await openEditor(red);
    sidebar = await openSidebar(editor);
  });
  afterEach(() => assert.deepEqual(editor.errors.splice(0), []));
  after(() => Promise.all([editor?.close(), red?.stop()]));

  it('shows a destination that is down, and skips its first message', async () => {
    const card = sidebar.card('EHR');
    await card.getByText(/is being retried.*"Write" failed/).waitFor();
    await card.getByRole('button').first().click();
    await sidebar
      .card('Inbox')
      .getByText(/^Reads /)
      .waitFor();
    await editor.screenshots('console-destination', sidebar.panel);
    await sidebar.press('Skip first', card);
    await sidebar.confirm('Skip');
    assert.equal(await feed.ending('m1', 'dest:ehr'), 'SKIPPED');
  });

  it('finds filtered messages, and resends a failed one down all branches', async () => {
    await sidebar.tab('Messages');
    await sidebar.rows.first().waitFor();
    await editor.screenshots('console-outcomes', sidebar.panel);
    await sidebar.panel.getByLabel('State').selectOption('filtered');
    await eventually(
      async () =>
        assert.match((await sidebar.rows.allTextContents()).join('\n'), /^.*filtered.*drop.*At “Route”$/) ?? true,
    );
    await sidebar.panel.getByLabel('State').selectOption('error');
    await sidebar.rows.filter({ hasText: 'bad' }).click();
    await sidebar.press(/^\W*Resend$/);
    await sidebar.dialog.getByLabel('Send it down all branches again').check();
    await editor.screenshots('console-resend', sidebar.dialog);
    const [request] = await Promise.all([editor.page.waitForRequest(/messages\/resend/), sidebar.confirm('Resend')]);
    assert.equal(request.postDataJSON().allBranches, true);
  });

  it('has valid forms, in which retries show once they are chosen', async () => {
    for (const id of ['ehr', 'ok', 'archive', 'inbox', 'put', 'watch', 'in']) {
      assert.deepEqual(await editor.validationErrors(id), []);
      await editor.openForm(id);
      const tray = editor.page.locator('.red-ui-tray');
      const tabs = await tray.locator('.hl7-tabs button').all();
      if (id === 'in') {
        assert.equal(await editor.field('maxTries').isVisible(), false);
        await editor.field('onFailure').selectOption('retry');
        assert.equal(await editor.field('maxTries').isVisible(), true);
      }
      await editor.screenshots(`delivery-${id}`, tray);
      for (const tab of id === 'inbox' ? tabs.slice(1) : []) {
        await tab.click();
        await editor.screenshots(`delivery-${id}-${await tab.textContent()}`, tray);
      }
      await editor.cancelForm();
    }
  });
});

const assert = require('node:assert/strict');
const { connectPeer, freePort, startNodeRed } = require('../support');
const { openEditor } = require('../support/browser');
const { consoleOf } = require('../support/console');
const { oru } = require('../support/messages');
const { openSidebar } = require('../support/sidebar');

describe('a two-way link in the editor', function () {
  this.timeout(120_000);
  let red, editor, port;

  before(async () => {
    port = await freePort();
    const device = { heartbeatMessage: 'MSH|^~\\&|||||||ORU^R01|106|P|2.3.1|', heartbeatInterval: 60_000 };
    red = await startNodeRed({
      flows: [
        { id: 'lab', type: 'hl7-link', name: 'Analyser', port, ...device },
        { id: 'in', type: 'hl7-mllp-in', link: 'lab', wires: [[], []] },
        { id: 'out', type: 'hl7-mllp-out', link: 'lab', wires: [[], []] },
        { id: 'ask', type: 'hl7-mllp-out', link: 'lab', mode: 'request', wires: [[], []] },
      ],
    });
    editor = await openEditor(red);
  });
  after(() => Promise.all([editor?.close(), red?.stop()]));

  it('has a card for each direction, skips and tests on its own, and suspends both', async () => {
    const api = consoleOf(red);
    const sidebar = await openSidebar(editor);
    const [inbound, outbound] = [sidebar.card('Analyser, in'), sidebar.card('Analyser, out')];
    await red.send('out', { payload: oru('M1') });
    await outbound.getByText('1 waiting').waitFor();
    for (const card of [inbound, outbound]) await card.getByRole('button').first().click();
    await editor.screenshots('two-way-console');
    await sidebar.press('Skip first', outbound);
    await sidebar.confirm('Skip');
    await outbound.getByText('1 error').waitFor();

    await sidebar.press('Send test', inbound);
    await sidebar.press('Send', sidebar.dialog);
    await sidebar.dialog.getByText('Answered with AA').waitFor();
    await editor.page.keyboard.press('Escape');

    const device = await connectPeer(port);
    await sidebar.press('Suspend', outbound);
    await sidebar.confirm('Suspend');
    await device.closed();
    await api.link('lab', ({ direction, state }) => direction === 'in' && state === 'suspended');
    assert.deepEqual(editor.errors, []);
  });

  it('lets a request wait for the response', async () => {
    await editor.openForm('ask');
    await editor.field('waitFor').selectOption('response');
    await editor.screenshots('mllp-out-request');
    await editor.saveForm();
    assert.equal((await editor.exported('ask')).waitFor, 'response');
  });

  it("shows both directions' settings in its form, and keeps the heartbeat as it is written", async () => {
    await editor.openForm('lab');
    assert.equal((await editor.page.locator('label[for=node-config-input-host]').innerText()).trim(), 'Listen on');
    await editor.field('replyMatch').selectOption('any');
    await editor.page.getByText('would be credited to a queued message').waitFor();
    await editor.screenshots('two-way-acks');
    for (const tab of ['Connection', 'Framing', 'Recourse']) {
      await editor.openTab(tab);
      await editor.screenshots(`two-way-${tab.toLowerCase()}`);
    }
    await editor.openTab('Connection');
    await editor.field('connectMessage').fill('MSH|^~\\&|||||||QRY^R02|1203|P|2.3.1\nQRD|1');
    await editor.saveForm();
    const { connectMessage, heartbeatMessage } = await editor.exported('lab');
    assert.deepEqual([connectMessage.split('\n')[1], heartbeatMessage.slice(0, 8)], ['QRD|1', 'MSH|^~\\&']);
  });
});

/* global RED, document, window */
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { eventually, freePort, startNodeRed } = require('../support');
const { openEditor } = require('../support/browser');
const { adminAuth, adt, logIn, PASSWORD, relayFlow, sendAll, startReceiver } = require('../support/console');
const { openSidebar } = require('../support/sidebar');

const MARKUP = '<img src=x onerror=window.ran=1>';

describe('the sidebar, with a login and under another admin root', function () {
  this.timeout(120_000);
  let red, api, lab, port, v3Port, editor, page, sidebar, panel;

  const flows = (outLink = 'lab') => [
    ...relayFlow(port, lab.port, { ward: { sequence: true, sequenceExempt: 'ADT' }, lab: { id: outLink } }).map(
      (node) => (node.id === 'out' ? { ...node, link: outLink } : node),
    ),
    { id: 'registry', type: 'hl7-link', name: 'Registry', protocol: 'v3', port: v3Port },
    { id: 'v3-in', type: 'hl7-mllp-in', link: 'registry', wires: [[], []] },
    { id: 'odd', type: 'hl7-link', name: MARKUP, port: 0 },
    { id: 'put', type: 'hl7-queue-out', queue: 'documents', wires: [] },
  ];

  async function open(username) {
    await editor?.close();
    editor = await openEditor(red, { login: { username, password: PASSWORD } });
    sidebar = await openSidebar(editor);
    [page, panel] = [editor.page, sidebar.panel];
  }

  async function search(label, value) {
    await sidebar.tab('Messages');
    await sidebar.press('Clear');
    await panel.getByLabel(label, { exact: true }).fill(value);
    const isIts = (response) => response.request().postData()?.includes(JSON.stringify(value));
    await Promise.all([page.waitForResponse(isIts), page.keyboard.press('Enter')]);
  }

  async function expand(name) {
    await sidebar.tab('Links');
    const head = sidebar.card(name).getByRole('button').first();
    if ((await head.getAttribute('aria-expanded')) === 'false') await head.click();
    return sidebar.card(name);
  }

  before(async () => {
    [port, v3Port, lab] = [await freePort(), await freePort(), await startReceiver()];
    const settings = { httpAdminRoot: '/admin', adminAuth: adminAuth({ ana: '*', reader: 'read' }) };
    red = await startNodeRed({ flows: flows(), settings });
    api = await logIn(red, 'ana');
    await open('ana');
  });
  after(() => Promise.all([editor?.close(), red?.stop(), lab?.close()]));
  afterEach(() => assert.deepEqual(editor.errors.splice(0), []));

  it('shows markup as text, wherever it stands', async () => {
    await sendAll(port, adt(MARKUP, { patient: MARKUP, event: MARKUP, name: `BAD^${MARKUP}` }));
    await red.send('put', { payload: `<doc><script>window.ran=1</script>${MARKUP}</doc>`, note: MARKUP });
    await api.found({ state: 'error' });
    const showsAsText = async () => {
      await panel.getByText(MARKUP).first().waitFor();
      assert.equal(await page.locator('.hl7c-root :is(img, script)').count(), 0);
    };
    await showsAsText();
    await search('Text', MARKUP);
    await showsAsText();
    await sidebar.rows.filter({ hasText: 'Lab' }).click();
    await panel.locator('[data-path="PID"]').click();
    await showsAsText();
    await sidebar.press('Edit and resend');
    assert.ok((await sidebar.dialog.getByLabel('Message', { exact: true }).inputValue()).includes(MARKUP));
    await showsAsText();
    await sidebar.confirm('Cancel');
    await sidebar.press('Back');
    await sidebar.rows.filter({ hasText: 'documents' }).click();
    assert.match(await panel.locator('pre').first().innerText(), /^<doc>\n {2}<script>window\.ran=1<\/script>\n/);
    await sidebar.tab('Audit');
    await showsAsText();
    assert.equal(await page.evaluate(() => window.ran), undefined);
  });

  it('is worked by keyboard, copies a path, and leaves the selected nodes alone', async () => {
    await sendAll(port, adt('KEYS'));
    await api.found({ controlId: 'KEYS', state: 'done' }, 2);
    await page.evaluate(() => RED.view.select('seen'));
    await search('Control ID', 'KEYS');
    await eventually(async () => (await sidebar.rows.count()) === 2);
    await sidebar.rows.first().focus();
    for (const key of ['Delete', 'ArrowDown', 'Enter']) await page.keyboard.press(key);
    await panel.locator('[data-path="MSH"]').focus();
    for (const key of ['ArrowDown', 'ArrowRight', 'ArrowDown', 'ArrowDown', 'Enter']) await page.keyboard.press(key);
    await panel.getByText('Copied PID-3').waitFor();
    await page.keyboard.press('Escape');
    assert.match(await page.evaluate(() => document.activeElement.innerText), /Ward/);
    await panel.getByLabel('Type').evaluate((input) => (input.closest('details').open = true));
    await panel.getByLabel('Type').press('Control+v');
    assert.equal(await panel.getByLabel('Type').inputValue(), 'PID-3');
    assert.ok(await page.evaluate(() => !!RED.nodes.node('seen')));
  });

  it('suspends, skips, resumes, sets a number and sends a test message', async () => {
    const card = await expand('Lab');
    await sidebar.press('Suspend', card);
    await sidebar.confirm('Suspend');
    await card.getByText('Suspended by ana').waitFor();
    await sendAll(port, adt('S1'), adt('S2'));
    await card.getByText('2 waiting').waitFor();
    await sidebar.press('Skip first', card);
    await sidebar.confirm('Skip');
    await sidebar.press('Resume', card);
    await eventually(() => lab.ids().includes('S2'));
    assert.ok(!lab.ids().includes('S1'));

    for (const name of ['Lab', 'Ward', 'Registry']) {
      await sidebar.press('Send test', await expand(name));
      await sidebar.dialog.getByText('This is a real message').waitFor();
      await sidebar.press('Send', sidebar.dialog);
      await sidebar.dialog.getByText(/^Answered with [AC]A$/).waitFor();
      assert.match(await sidebar.dialog.locator('pre').innerText(), /(MSA\|AA\||extension=")TEST/);
      await sidebar.confirm('Close');
    }
    await sidebar.press('Set number', sidebar.card('Ward'));
    await sidebar.dialog.getByLabel('Number expected').fill('4711');
    await sidebar.confirm('Set');
    await sidebar.card('Ward').getByText('4711', { exact: true }).waitFor();
  });

  it('resends all that match, beyond the page that is shown', async () => {
    const ids = Array.from({ length: 60 }, (_, n) => `MANY${n}`);
    await sendAll(port, ...ids.map((id) => adt(id, { patient: 'MANY' })));
    await api.found({ patientId: 'MANY', state: 'done', limit: 200 }, 120);
    await search('Patient ID', 'MANY');
    await panel.getByLabel('Link or queue').selectOption('out:lab');
    await eventually(async () => (await sidebar.rows.filter({ hasText: 'Lab' }).count()) === 50);
    await panel.getByLabel('Select all shown').click();
    await sidebar.press('Select all that match');
    await panel.getByText('All 60 selected').waitFor();
    await sidebar.press('Resend');
    await sidebar.confirm('Resend');
    const received = () => lab.ids().filter((id) => id.startsWith('MANY'));
    await eventually(() => received().length >= 120);
    assert.deepEqual(received(), [...ids, ...ids]);
  });

  it('stops a text search, and goes on with it', async () => {
    const asked = [];
    // The first part finds nothing, and the second never answers.
    await page.route('**/messages/search', async (route) => {
      const { text, before } = route.request().postDataJSON();
      if (text) asked.push(before);
      if (!text || asked.length > 2) await route.continue();
      else if (asked.length === 1) await route.fulfill({ json: { messages: [], next: 9000 } });
    });
    await search('Text', 'keys');
    await panel.getByText('up to 8,999 older messages').waitFor();
    await sidebar.press('Stop');
    await sidebar.press('Go on');
    await sidebar.rows.filter({ hasText: 'KEYS' }).first().waitFor();
    assert.deepEqual(asked, [undefined, 9000, 9000]);
    await page.unroute('**/messages/search');
  });

  it('shows a very large message in portions, and downloads it whole', async () => {
    const large = adt('LARGE', { more: `${'OBX|1|ST|||x\r'.repeat(20_000)}OBX|2|ED|||${'y'.repeat(5_000_000)}\r` });
    await red.send('put', { payload: large });
    await api.found({ controlId: 'LARGE' });
    await search('Control ID', 'LARGE');
    await sidebar.rows.filter({ hasText: 'LARGE' }).click();
    await panel.getByText('Only the start of this large message').waitFor();
    assert.equal(await panel.locator('.hl7c-leaf').count(), 200);
    await sidebar.press(/^Text$/);
    assert.ok((await panel.locator('pre').first().innerText()).length < 40_000);
    const [download] = await Promise.all([page.waitForEvent('download'), sidebar.press('Download')]);
    assert.ok(fs.readFileSync(await download.path(), 'utf8') === large);
    await sidebar.press('Discard');
    await sidebar.confirm('Discard');
    await panel.getByText('discarded', { exact: true }).waitFor();
  });

  it('moves the queue of a link that is gone', async () => {
    await api.post('links/lab/suspend');
    await sendAll(port, adt('LEFT'));
    await api.link('lab', ({ waiting }) => waiting === 1);
    await red.deploy(flows('successor'));
    await open('ana');
    await sidebar.press('Move to', sidebar.card('Lab').filter({ hasText: 'link gone' }));
    await sidebar.dialog.getByLabel('Move to').selectOption('out:successor');
    await sidebar.confirm('Move');
    await eventually(() => lab.ids().includes('LEFT'));
  });

  it('grows over the workspace, and shrinks again', async () => {
    const { width } = await panel.boundingBox();
    await sidebar.press('Enlarge');
    assert.equal((await panel.boundingBox()).width, page.viewportSize().width);
    await page.keyboard.press('Escape');
    assert.equal((await panel.boundingBox()).width, width);
  });

  it('polls only while it is visible', async () => {
    let polls = 0;
    page.on('request', (request) => (polls += request.url().includes('/hl7/overview')));
    await eventually(() => polls >= 2);
    await page.evaluate(() => RED.actions.invoke('core:toggle-sidebar', false));
    await eventually(() => panel.evaluate((element) => element.offsetWidth === 0));
    const tick = () => page.evaluate(() => new Promise((resolve) => setTimeout(resolve, 2100)));
    await tick();
    const before = polls;
    await tick();
    assert.equal(polls, before);
  });

  it('offers a read-only user no content, no patient ID and no action', async () => {
    await open('reader');
    const card = await expand('Ward');
    assert.deepEqual(await card.locator('.hl7c-button').allInnerTexts(), ['Messages', 'Settings']);
    await search('Control ID', 'KEYS');
    await eventually(async () => (await sidebar.rows.count()) === 2);
    assert.doesNotMatch(await panel.innerText(), /patient|P100/i);
    await sidebar.rows.first().click();
    await panel.getByText('does not allow reading messages').waitFor();
    assert.deepEqual(await panel.locator('.hl7c-button').allInnerTexts(), ['Back']);
    assert.doesNotMatch(await panel.innerText(), /TESTER|P100/);
  });
});

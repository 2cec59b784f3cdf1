// The console's filter, tables, differences, edit dialog, export and full size.
/* global document */
const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const demoSettings = require('../../scripts/demo-settings');
const { eventually, freePort, listenPeer, startNodeRed } = require('../support');
const { openEditor } = require('../support/browser');
const { adt, consoleOf, sendAll } = require('../support/console');
const { openSidebar } = require('../support/sidebar');

const NAK =
  'MSH|^~\\&|LAB||||20260102||ACK|R1|P|2.5.1\rMSA|AE|M1|Sex 9 is not known\rERR||PID^1^8|103\rERR||PID^1^5^1^2|102\r';

describe("the console's workbench", () => {
  let red, lab, editor, page, sidebar, panel;
  const headings = () => panel.locator('.hl7c-cards > h3').allTextContents();

  before(async () => {
    const port = await freePort();
    lab = await listenPeer({
      onPeer: (peer) =>
        peer.readFrame().then(
          () => peer.writeFrame(NAK),
          () => {},
        ),
    });
    const rules = [
      { action: 'lookup', path: 'PID-8', table: 'Sex' },
      { path: 'MSH-5', value: 'EHR' },
      { action: 'remove', path: 'ZPI' },
    ];
    const on = (z, ...nodes) => [
      { id: z, type: 'tab', label: z },
      ...nodes.map((node, at) => ({ ...node, z, x: 150 + 150 * at, y: 80 })),
    ];
    const flows = [
      { id: 'ward', type: 'hl7-link', name: 'Ward', port },
      { id: 'lab', type: 'hl7-link', name: 'Lab', port: lab.port, maxNaks: 0 },
      { id: 'pacs', type: 'hl7-link', name: 'PACS', port: await freePort() },
      { id: 'sex', type: 'hl7-table', name: 'Sex', source: 'rows', rows: 'a,b\n1,M', unknown: 'keep' },
      ...on(
        'Admissions',
        { id: 'in', type: 'hl7-mllp-in', link: 'ward', wires: [['map'], []] },
        { id: 'map', type: 'hl7-message', rules, wires: [['out']] },
        { id: 'out', type: 'hl7-mllp-out', link: 'lab', wires: [[], []] },
      ),
      ...on('Imaging', { id: 'images', type: 'hl7-mllp-in', link: 'pacs', wires: [[], []] }),
    ];
    red = await startNodeRed({ flows, settings: { 'hl7-console': demoSettings['hl7-console'] } });
    await sendAll(port, adt('M1', { name: 'TESTER^ALEX||19700101|9', more: 'ZPI|local\r' }));
    await consoleOf(red).found({ state: 'error' });
    editor = await openEditor(red);
    page = editor.page;
  });
  afterEach(() => assert.deepEqual(editor.errors.splice(0), []));
  after(() => Promise.all([editor?.close(), red?.stop(), lab?.close()]));

  it("shows at the start with the demo's setting, and fills the window when enlarged", async () => {
    await page.locator('#hl7-console').getByText('Admissions').waitFor();
    sidebar = await openSidebar(editor);
    panel = sidebar.panel;
    await editor.screenshots('console-start');
    await sidebar.press('Enlarge');
    assert.deepEqual(await panel.boundingBox(), { x: 0, y: 0, ...page.viewportSize() });
    await editor.screenshots('console-large');
  });

  it('groups links by flow, and filters them', async () => {
    assert.deepEqual(await headings(), ['Admissions', 'Imaging', 'Tables']);
    await panel.getByLabel('Filter').pressSequentially('imag');
    assert.deepEqual([await headings(), await panel.locator('.hl7c-card').count()], [['Imaging'], 1]);
    await panel.getByLabel('Filter').clear();
    await sidebar.press('Needs attention');
    assert.deepEqual(await panel.locator('.hl7c-card .hl7c-name').allTextContents(), ['Lab', 'Sex']);
  });

  it("lists a table's unknown codes", async () => {
    await sidebar.press('1 unknown code');
    await sidebar.dialog.waitFor();
    assert.deepEqual(await sidebar.dialog.locator('td').allTextContents(), ['9', '1']);
    await editor.screenshots('console-unknown');
    await sidebar.confirm('OK');
  });

  it('shows the cause in an error row, and exports a ZIP that another program reads', async () => {
    await sidebar.tab('Messages');
    await sidebar.rows.getByText('Sex 9 is not known').waitFor();
    await panel.getByRole('checkbox', { name: 'Select all shown' }).click();
    await sidebar.press('Export');
    await sidebar.dialog.getByLabel('Keep').fill('PID.8');
    await sidebar.press('Export', sidebar.dialog);
    await sidebar.dialog.getByText('"keep" must be').waitFor();
    assert.match(editor.errors.splice(0).join(), /400/);
    await editor.screenshots('console-export');
    await sidebar.dialog.getByLabel('Keep').fill('MSH-5');
    const [download] = await Promise.all([page.waitForEvent('download'), sidebar.confirm('Export')]);
    const script = 'import sys, zipfile; z = zipfile.ZipFile(sys.argv[1]); [print(n, z.read(n)) for n in z.namelist()]';
    const content = execFileSync('python3', ['-c', script, await download.path()], { encoding: 'utf8' });
    assert.match(content, /^00001\.hl7 .*\|LAB\|.*\n00002\.hl7 .*\|EHR\|/);
    assert.doesNotMatch(content, /TESTER|P100/);
  });

  it('shows what an action came to, though it covers the notifications', async () => {
    await sidebar.press('Discard');
    await sidebar.confirm('Discard');
    await panel.getByRole('alert').getByText('Left 1 alone').waitFor();
  });

  it('shows how what was sent differs from what was received', async () => {
    await sidebar.rows.last().click();
    await sidebar.press('Differences');
    await panel.locator('.hl7c-diff').waitFor();
    assert.deepEqual(await panel.locator('.hl7c-diff :is(del, ins)').allTextContents(), ['LAB', 'EHR', 'ZPI|local']);
    await editor.screenshots('console-differences');
    await sidebar.press('Shrink');
    await panel.locator('.hl7c-diff').scrollIntoViewIfNeeded();
    await editor.screenshots('console-differences-small');
  });

  it("marks the NAK's places in the edit dialog, and names the field at the cursor", async () => {
    await sidebar.rows.first().click();
    await panel.getByText('Sex 9 is not known').first().waitFor();
    await sidebar.press('Edit and resend');
    const [marks, cursor] = [sidebar.dialog.locator('mark'), sidebar.dialog.locator('.hl7c-cursor')];
    assert.deepEqual(await marks.allTextContents(), ['ALEX', '9']);
    assert.equal(await cursor.textContent(), 'PID-8 Administrative Sex');
    await page.keyboard.press('Backspace');
    await page.keyboard.type('U');
    await sidebar.press('PID-5.2', sidebar.dialog);
    await eventually(async () => (await cursor.textContent()) === 'PID-5.2 Patient Name: Given Name');
    assert.deepEqual(await marks.allTextContents(), ['ALEX', 'U']);
    assert.equal(await page.evaluate(() => document.activeElement.tagName), 'TEXTAREA');
    await editor.screenshots('console-edit');
  });
});

const assert = require('node:assert/strict');
const { eventually, startNodeRed } = require('../support');
const { openEditor } = require('../support/browser');
const { postgresNode } = require('../support/postgres');
const { usePostgres } = require('./cluster');

describe('hl7-store in the editor', function () {
  this.timeout(180_000);
  const cluster = usePostgres();
  let red, editor, place;

  before(async () => {
    place = cluster.server.place();
    red = await startNodeRed({ flows: [postgresNode('store', place)] });
    editor = await openEditor(red);
  });

  after(async () => {
    await editor?.close();
    await red?.stop();
  });

  async function testConnection() {
    await editor.page.click('#hl7-store-test');
    return eventually(() => editor.page.locator('#hl7-store-result:not([data-outcome=""])').textContent());
  }

  it('tests the connection with the saved password, or with a typed one', async () => {
    await editor.openForm('store');
    assert.match(await testConnection(), /^Connected/);
    await editor.screenshots('store-postgres');
    await editor.field('password').fill('mistyped');
    assert.match(await testConnection(), /password authentication failed/);
    await editor.screenshots('store-refused');
    await editor.saveForm();
    await editor.openForm('store');
    assert.match(await testConnection(), /password authentication failed/);
    await editor.field('password').fill(place.password);
    assert.match(await testConnection(), /^Connected/);
    await editor.cancelForm();
  });

  it('shows the fields of the chosen kind, and validates them', async () => {
    await editor.openForm('store');
    assert.equal(await editor.field('path').isVisible(), false);
    await editor.field('kind').selectOption('sqlite');
    assert.deepEqual([await editor.field('path').isVisible(), await editor.field('host').isVisible()], [true, false]);
    await editor.screenshots('store-sqlite');
    await editor.openTab('Retention');
    await editor.field('retentionDays').fill('-1');
    await editor.screenshots('store-retention');
    await editor.saveForm();
    assert.match((await editor.validationErrors('store')).join(), /Retention days must be a whole number/);
    assert.deepEqual(editor.errors, []);
  });
});

// The dumps of format 2 hold all that those of format 1 do, and what is checked here. Once released, they never change.
const assert = require('node:assert/strict');
const { text } = require('./format-1');

const ARCHIVE = 'dest:archive';
const PROPERTIES = '{"ward":"Östra 7"}';

async function assertHoldsFormat2(store) {
  const [{ id }] = await store.run('scan', { channel: ARCHIVE, after: 0, limit: 1 });
  const [archived] = await store.run('load', { channel: ARCHIVE, ids: [id], maxBytes: 0 });
  assert.deepEqual([String(archived.body), archived.properties], [text('archived'), PROPERTIES]);
  const { outcome, endedAt } = await store.run('message', { id: id - 1 });
  assert.deepEqual([outcome, endedAt], ['filtered', 'Only results']);
  assert.ok(await store.run('claim', { channel: ARCHIVE }));
  await store.close();
}

module.exports = { ARCHIVE, PROPERTIES, assertHoldsFormat2 };

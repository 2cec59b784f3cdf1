const assert = require('node:assert/strict');
const path = require('node:path');
const { SqliteDriver } = require('../../../dist/lib/store/sqlite/driver');
const { openForWriting } = require('../../../dist/lib/store/sqlite/file');
const { Store } = require('../../../dist/lib/store/store');
const { newStoreFile, tempDir } = require('../../support');
const consoleStoreSuite = require('./store-suite');

describe('the console on SQLite', () => {
  consoleStoreSuite(() => new Store(new SqliteDriver(newStoreFile())));
});

describe('a search through a long history', () => {
  const DAY = 24 * 3_600_000;
  /** Further apart than one step reaches. */
  const GAP = 30_000;
  let store;

  before(() => {
    const file = path.join(tempDir(), 'store.sqlite');
    const { connection, close } = openForWriting(file);
    for (let day = 1; day <= 30; day++) {
      connection.exec(`INSERT INTO messages (id, channel, lane, state, created_at, body_id, size, format, charset, digest,
        topic, control_id, patient_id, sender) VALUES (${day * GAP}, 'in:${day}', '', 'done', ${day * DAY}, 0, 0, 'v2', '', '', '', '', '', '')`);
    }
    close();
    store = new Store(new SqliteDriver(file));
  });
  after(() => store.close());

  async function search(filter) {
    const days = [];
    for (let steps = 1, before; ; steps++) {
      const { messages, next } = await store.query('searchStep', { filter: { ...filter, before }, limit: 50 });
      days.push(...messages.map(({ id }) => id / GAP));
      if (!next) return { days, steps };
      before = next;
    }
  }

  it('goes on past steps that find nothing', async () => {
    assert.deepEqual(await search({ channels: ['in:1'] }), { days: [1], steps: 31 });
  });

  it('reads only around the times that are asked for', async () => {
    const { days, steps } = await search({ from: 10 * DAY, to: 13 * DAY });
    assert.deepEqual(days, [12, 11, 10]);
    assert.ok(steps < 10, `${steps} steps`);
  });
});

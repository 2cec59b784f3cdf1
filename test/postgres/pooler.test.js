const assert = require('node:assert/strict');
const { Client } = require('pg');
const { probe } = require('../../dist/lib/store/postgres/probe');
const { OUT, enqueue, eventsOf, range, storeOpener, waiting } = require('../lib/store/support');
const { postgres, usePostgres } = require('./cluster');
const { startPgBouncer } = require('./pgbouncer');

describe('PostgreSQL store behind PgBouncer', () => {
  const open = storeOpener();
  const cluster = usePostgres();
  let pooler;
  afterEach(() => pooler.stop());

  /** Fills the pool with this many server connections, and resolves to the settings that each was left with. */
  async function settingsInPool(count) {
    const clients = await Promise.all(range(count).map(() => new Client({ ...pooler.place, ssl: false }).connect()));
    await Promise.all(clients.map((client) => client.query('BEGIN')));
    // PgBouncer itself sets the application's name for each client.
    const changed = `SELECT name FROM pg_settings WHERE source = 'session' AND name <> 'application_name'
      UNION SELECT name FROM pg_prepared_statements`;
    const found = await Promise.all(clients.map((client) => client.query(changed)));
    await Promise.all(clients.map((client) => client.query('COMMIT').then(() => client.end())));
    return found.flatMap(({ rows }) => rows);
  }

  for (const [pool, size, ...settings] of [
    ['one connection', 1, 'default_pool_size = 1'],
    ['several', 3],
    ['several that take turns', 2, 'server_round_robin = 1'],
  ]) {
    it(`refuses transaction mode at once, and leaves nothing in a pool of ${pool}`, async () => {
      pooler = await startPgBouncer(cluster.server.place(), 'pool_mode = transaction', ...settings);
      const before = await settingsInPool(size);
      const refusal = { code: 'STORE_UNAVAILABLE', message: /pooler in transaction mode.*pool_mode = session/ };
      await assert.rejects(probe(pooler.place), refusal);
      const store = open(postgres(pooler.place));
      await assert.rejects(enqueue(store, 'a'), refusal);
      await assert.rejects(store.query('depths'), refusal);
      assert.deepEqual(await settingsInPool(size), before);
    });
  }

  it('works in session mode, with events between instances', async () => {
    pooler = await startPgBouncer(cluster.server.place(), 'pool_mode = session');
    const [one, other] = [open(postgres(pooler.place)), open(postgres(pooler.place))];
    await waiting(other, OUT);
    const heard = eventsOf(other, OUT, 'added');
    assert.equal(await enqueue(one, 'a'), (await heard.next()).id);
    assert.equal((await other.query('depths'))[0].count, 1);
    await Promise.all([one.close(), other.close()]);
  });
});

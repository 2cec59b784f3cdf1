const assert = require('node:assert/strict');
const fc = require('fast-check');
const { runCalls } = require('../../dist/lib/store/driver');
const { Committer } = require('../../dist/lib/store/postgres/committer');
const { beginWithTables } = require('../../dist/lib/store/postgres/lock');
const { Session } = require('../../dist/lib/store/postgres/session');
const { Transaction } = require('../../dist/lib/store/transaction');
const { calls } = require('../lib/store/random-calls');
const { IN, OUT, accept, backlogOf, enqueue, message, range, storeOpener } = require('../lib/store/support');
const { postgres, usePostgres } = require('./cluster');
const { startProxy } = require('./proxy');

describe("PostgreSQL's commits in bulk", () => {
  const open = storeOpener();
  const cluster = usePostgres();

  it('come to the same as the operations', async () => {
    const [plainPlace, bulkPlace] = [cluster.server.place(), cluster.server.place()];
    const plain = await new Session(plainPlace, { timeoutMs: 60_000 }).connect();
    await beginWithTables(plain);
    await plain.commit();
    const admin = await cluster.server.connect();
    const committer = new Committer(bulkPlace, { events() {}, gap() {} });
    let [serial, atOnce] = [0, 0];

    async function commitBoth(batch) {
      const numbered = batch.map((call) => ({ ...call, serial: ++serial }));
      const { results, events } = await committer.commit('us', numbered);
      await plain.exec('BEGIN');
      const expected = await plain.drive(runCalls(batch, new Transaction('us', Date.now())));
      await plain.commit();
      const comparable = (all) => all.map((result, at) => (batch[at].name === 'prune' ? !!result : result));
      assert.deepEqual([comparable(results), events], [comparable(expected.results), expected.events]);
      if (committer.receipt.includes(' ')) atOnce++;
    }
    /** A closing that changes nothing may or may not use up a number, so only the order of closings is compared. */
    async function contentOf({ schema }) {
      const tables = await admin.query(`SET search_path = ${schema}; SELECT last_id, stored_bytes FROM counters;
        SELECT to_jsonb(m) - '{created_at, closed_at, closed_order}'::text[] FROM messages m ORDER BY id;
        SELECT id FROM messages, counters WHERE closed_order <= last_closed ORDER BY closed_order;
        SELECT * FROM bodies ORDER BY id;
        DELETE FROM messages; DELETE FROM bodies; DELETE FROM attempts;
        UPDATE counters SET last_id = 0, last_closed = 0, stored_bytes = 0`);
      return tables.map(({ rows }) => rows);
    }

    await commitBoth([{ name: 'claim', input: { channel: OUT } }]);
    const runs = fc.sample(fc.array(calls, { minLength: 5, maxLength: 25 }), { seed: 14, numRuns: 60 });
    for (const batches of runs) {
      for (const batch of batches) await commitBoth(batch);
      assert.deepEqual(await contentOf(bulkPlace), await contentOf(plainPlace));
      committer.additions.lastId = undefined;
    }
    assert.ok(atOnce > runs.flat().length / 10, `Only ${atOnce} commits took one round trip`);
    committer.close();
    plain.close();
    await admin.end();
  });

  it('take one round trip, and a channel is read without another', async () => {
    const place = cluster.server.place();
    const proxy = await startProxy(place.port);
    const store = open(postgres({ ...place, port: proxy.port }));
    // Heartbeats would be counted too.
    store.leases.close();
    store.leases.trustedUntil = Infinity;
    await store.run('claim', { channel: OUT });
    const { backlog, delivered } = backlogOf(store, OUT);
    await enqueue(store, 'first');
    backlog.release(await delivered.next());
    let packets = 0;
    proxy.toServer = (chunk) => (packets++, chunk);
    const next = message('next', { channel: OUT, lane: '' });
    const queued = store.run('enqueue', { message: next }).then((id) => store.offer(next, { id, state: 'queued' }));
    const settled = store.run('settle', { channel: OUT, id: 1 });
    await Promise.all([queued, settled, ...range(20).map((name) => accept(store, message(name)))]);
    assert.deepEqual([(await delivered.next()).id, await settled, packets], [2, 'settled', 1]);
    await store.close();
    proxy.close();
  });

  it("keep a channel's order though another instance's notifications never come", async () => {
    const place = cluster.server.place();
    const [one, other] = [open(postgres(place)), open(postgres(place))];
    one.driver.listen({ events() {}, gap() {} });
    const { backlog, delivered } = backlogOf(one, IN, { finishes: () => true });
    one.leases.claim(IN, { gained() {}, lost() {} });
    for (const name of range(30)) {
      await accept(other, message(`other ${name}`));
      await enqueue(one, name);
      await accept(one, message(`own ${name}`));
      const ids = (await delivered.take(2)).map(({ id }) => id);
      assert.deepEqual(ids, [3 * name + 1, 3 * name + 3]);
    }
    backlog.stop();
  });
});

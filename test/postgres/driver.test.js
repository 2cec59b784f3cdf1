const assert = require('node:assert/strict');
const { Session } = require('../../dist/lib/store/postgres/session');
const { eventually, Inbox } = require('../support');
const {
  IN,
  OUT,
  FAILURE,
  accept,
  enqueue,
  eventsOf,
  message,
  range,
  read,
  storeOpener,
  waiting,
} = require('../lib/store/support');
const { postgres, usePostgres } = require('./cluster');

describe('PostgreSQL store', () => {
  const open = storeOpener();
  const hostile = { synchronous_commit: 'off', default_transaction_isolation: 'serializable', bytea_output: 'escape' };
  const cluster = usePostgres(() => ({ settings: { ...hostile, autovacuum: 'off' } }));
  let place;
  beforeEach(() => (place = cluster.server.place()));
  /** `~` stands for the test's schema. */
  const admin = (sql) => cluster.server.admin(sql.replaceAll('~', `${place.schema}.`));

  async function twoStores() {
    const stores = [open(postgres(place)), open(postgres(place))];
    await Promise.all(stores.map((store) => waiting(store, OUT)));
    return stores;
  }

  it('creates its tables once when several instances start together', async () => {
    const ids = await Promise.all(range(4).map((name) => enqueue(open(postgres(place)), name)));
    assert.deepEqual([ids.sort(), await admin('SELECT * FROM ~schema_version')], [[1, 2, 3, 4], [{ version: 2 }]]);
  });

  it('keeps the stores of two schemas apart', async () => {
    const [one, other] = [open(postgres(place)), open(postgres({ ...place, schema: 'user' }))];
    assert.deepEqual([await enqueue(one, 'a'), await enqueue(other, 'b'), await waiting(one, OUT)], [1, 1, [1]]);
  });

  it('stores a message once when two instances get it at the same moment', async () => {
    const stores = await twoStores();
    for (const name of range(40)) {
      const results = await Promise.all(stores.map((store) => accept(store, message(name))));
      assert.deepEqual(results.map(({ kind, id }) => `${kind} ${id}`).sort(), [
        `duplicate ${name + 1}`,
        `stored ${name + 1}`,
      ]);
    }
  });

  it('loses no commit in a crash, though the server would not sync by default', async () => {
    const store = open(postgres(place));
    for (const name of range(20)) await enqueue(store, name);
    await cluster.server.crash();
    await cluster.server.start();
    assert.deepEqual([await waiting(store, OUT), (await read(store, 20)).body], [range(20, 1), message(19).body]);
    const session = await new Session(place, { timeoutMs: 20_000 }).connect();
    assert.deepEqual(await session.rows('SHOW synchronous_commit'), [{ synchronous_commit: 'on' }]);
    session.close();
  });

  it('tells other instances of events, without the lane, and however many there are', async () => {
    const [one, other] = await twoStores();
    const [own, heard] = [eventsOf(one, IN, 'added'), eventsOf(other, IN, 'added')];
    await accept(one, message('a', { lane: 'P7' }));
    assert.deepEqual(await heard.next(), { type: 'added', channel: IN, id: 1 });
    const channel = 'out:山田';
    const commands = eventsOf(other, channel, 'command');
    await Promise.all(range(900).map((id) => one.run('command', { channel, command: 'skip', id })));
    assert.deepEqual(
      (await commands.take(900)).map(({ id }) => id),
      range(900),
    );
    const changes = eventsOf(other, IN, 'changed');
    await one.run('command', { channel: 'x'.repeat(9000), command: 'reset' });
    await changes.next();
    assert.equal(own.all.length, 1);
  });

  it('reconnects without a failure, and says that it may have missed events', async () => {
    const store = open(postgres(place));
    await enqueue(store, 'a');
    await store.query('depths');
    const changes = eventsOf(store, OUT, 'changed');
    store.on('failed', assert.fail);
    await admin("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = 'hl7'");
    assert.equal(await enqueue(store, 'b'), 2);
    await changes.next();
    await eventually(async () => (await store.query('depths'))[0].count === 2);
  });

  it('gives a channel to one instance, hands it on when that lets go, and forgets one that closed', async () => {
    const stores = await twoStores();
    const gains = new Inbox('gain');
    for (const store of stores) store.leases.claim(OUT, { gained: () => gains.all.push(store), lost: assert.fail });
    const owner = await gains.next();
    const other = stores.find((store) => store !== owner);
    other.leases.report = () => ({ well: true });
    await eventually(async () => (await admin(`SELECT 1 FROM ~instances WHERE report = '{"well":true}'`)).length);
    assert.equal(await other.run('settle', { channel: OUT, id: await enqueue(other, 'a') }), 'fenced');
    assert.equal(gains.all.length, 1);
    owner.leases.release(OUT);
    await owner.close();
    assert.equal(await gains.next(), other);
    assert.deepEqual(await admin('SELECT id FROM ~instances'), [{ id: other.instance }]);
  });

  it('refuses a newer format, also when another instance brings it in later', async () => {
    const store = open(postgres(place));
    await enqueue(store, 'a');
    await admin('UPDATE ~schema_version SET version = version + 1');
    for (const name of 'bc') await assert.rejects(enqueue(store, name), { code: 'STORE_TOO_NEW' });
  });

  it("keeps values out of errors, and is not fooled by a heartbeat while the server's disk is full", async () => {
    const store = open(postgres(place));
    await enqueue(store, 'a');
    await assert.rejects(
      enqueue(store, 'b', { sequence: 'Tester' }),
      ({ message: text }) => /22P02/.test(text) && !/Tester/.test(text),
    );
    await admin(`CREATE FUNCTION ~no_space() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';
      CREATE TRIGGER no_space BEFORE INSERT ON ~bodies EXECUTE FUNCTION ~no_space()`);
    await assert.rejects(enqueue(store, 'c'), { code: 'STORE_FULL' });
    await store.run('heartbeat', { name: 'test' });
    assert.equal(store.failure.code, 'STORE_FULL');
    await admin('DROP TRIGGER no_space ON ~bodies');
    assert.deepEqual([await enqueue(store, 'd'), store.failure], [2, undefined]);
  });

  it('refuses a database that cannot hold every character, or is read-only', async () => {
    await admin("CREATE DATABASE latin OWNER hl7 ENCODING 'LATIN1' TEMPLATE template0");
    await assert.rejects(enqueue(open(postgres({ ...place, database: 'latin' })), 'a'), /encoding LATIN1/);
    await admin("CREATE DATABASE ascii OWNER hl7 ENCODING 'SQL_ASCII' TEMPLATE template0");
    const store = open(postgres({ ...place, database: 'ascii' }));
    assert.equal((await read(store, await enqueue(store, '山田'))).controlId, '山田');
    await admin('ALTER DATABASE ascii SET default_transaction_read_only = on');
    await assert.rejects(waiting(open(postgres({ ...place, database: 'ascii' })), OUT), /read-only/);
  });

  it('works in a schema that was made for a user who may create none', async () => {
    await admin(`CREATE ROLE modest LOGIN PASSWORD 'x'; CREATE SCHEMA ${place.schema} AUTHORIZATION modest`);
    assert.equal(await enqueue(open(postgres({ ...place, user: 'modest', password: 'x' })), 'a'), 1);
  });

  for (const [statistics, journal] of [
    ['a new store', 0],
    ['a short journal', 3],
    ['a long journal', 2000],
  ]) {
    it(`uses the right indexes behind a backlog, with the statistics of ${statistics}`, async () => {
      const store = open(postgres(place));
      async function work(name) {
        await store.run('finish', { id: (await accept(store, message(name))).id });
        const id = await enqueue(store, name, { sourceId: 1 }, `key ${name}`);
        await store.run('scan', { channel: OUT, after: id - 1, limit: 1000 });
        await store.run('load', { channel: OUT, ids: [id], maxBytes: 0 });
        await store.run('noteAttempt', { id, failure: FAILURE });
        await store.run('settle', { channel: OUT, id });
      }
      await store.run('claim', { channel: OUT });
      await Promise.all(range(journal).map((name) => enqueue(store, name).then((id) => store.run('finish', { id }))));
      if (journal > 0) await admin('VACUUM ANALYZE ~messages, ~bodies');
      await work('first');
      await Promise.all(range(2000).map((name) => enqueue(store, name)));
      await Promise.all(range(20).map((name) => work(`w${name}`)));
      await store.close();
      const usage = `SELECT seq_tup_read::int AS "unindexed", (SELECT json_object_agg(indexrelname, idx_scan)
          FROM pg_stat_user_indexes i WHERE i.relid = t.relid AND idx_scan > 0 AND indexrelname <> 'messages_pkey') AS scans
        FROM pg_stat_user_tables t WHERE relid = '~messages'::regclass AND n_tup_ins = ${journal + 2042}`;
      // Of the 21 rounds of work, each has one statement for each of these. All others go by id.
      const scans = { messages_waiting: 21, messages_control: 21, messages_source_key: 21 };
      assert.deepEqual(await eventually(async () => (await admin(usage))[0]), { unindexed: 0, scans });
    });
  }
});

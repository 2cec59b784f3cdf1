const assert = require('node:assert/strict');
const { eventually, Inbox } = require('../support');
const { OUT, enqueue, eventsOf, message, read, storeOpener, waiting } = require('../lib/store/support');
const { postgres, usePostgres } = require('./cluster');
const { startProxy } = require('./proxy');

/** How the server ends its answer to a transaction. */
const READY_AND_IDLE = 'Z\0\0\0\x05I';

describe('PostgreSQL store behind a network that misbehaves', () => {
  const open = storeOpener();
  const cluster = usePostgres();
  let place, proxy, store;
  beforeEach(async () => {
    place = cluster.server.place();
    proxy = await startProxy(place.port);
    store = open(postgres({ ...place, port: proxy.port }));
    await enqueue(store, 'first');
  });
  afterEach(() => proxy.close());
  const runWithRetry = (name) => store.runWithRetry('enqueue', { message: message(name, { channel: OUT }) });

  /** Hands the next chunk for the server that holds `text` to `fault`, which returns what gets through. */
  function at(text, fault) {
    return new Promise((resolve) => {
      proxy.toServer = (chunk, pair) => {
        if (!chunk.includes(text)) return chunk;
        proxy.toServer = (later, from) => (from === pair ? '' : later);
        pair.deaf = true;
        resolve(pair);
        return fault(chunk, pair);
      };
    });
  }

  /** Has the next commit run step by step, as one does that holds any but the commonest calls. */
  const inSteps = () => store.runDeferred('readChannel', { channel: 'out:other' });

  for (const [fate, passed, prepare = () => {}, text = 'doubtful'] of [
    ['went through', (chunk) => chunk],
    ['never arrived', () => ''],
    ['went through after several steps', (chunk) => chunk, inSteps, 'COMMIT\0'],
    ['never arrived after several steps', () => '', inSteps, 'COMMIT\0'],
  ]) {
    it(`learns at once of a commit that ${fate} when its connection broke`, async () => {
      const events = eventsOf(store, OUT, 'added');
      prepare();
      void at(text, (chunk, { client }) => (client.destroy(), passed(chunk)));
      assert.deepEqual([await enqueue(store, 'doubtful'), await waiting(store, OUT)], [2, [1, 2]]);
      assert.equal(events.all.length, 1);
    });

    it(`runs a call once if its commit ${fate} as the database went away`, async () => {
      const events = eventsOf(store, OUT, 'added');
      prepare();
      const struck = at(text, (chunk) => ((proxy.hangs = true), passed(chunk)));
      const doubtful = runWithRetry('doubtful');
      await struck;
      const next = runWithRetry('next');
      await eventually(() => store.failure);
      proxy.hangs = false;
      assert.deepEqual([await doubtful, await next, await waiting(store, OUT)], [2, 3, [1, 2, 3]]);
      assert.deepEqual(
        events.all.map(({ id }) => id),
        [2, 3],
      );
    });
  }

  it('runs a call once if its commit arrives after it was given up and made again', async () => {
    let late;
    const struck = at('doubtful', (chunk, { client }) => ((late = chunk), client.destroy(), ''));
    assert.equal(await enqueue(store, 'doubtful'), 2);
    const { server } = await struck;
    let answer = '';
    server.on('data', (chunk) => (answer += chunk)).write(late);
    await eventually(() => answer.includes(READY_AND_IDLE));
    assert.deepEqual(await waiting(store, OUT), [1, 2]);
  });

  /** Each read of the body is followed by a pause, as on a busy machine. Resolves to how many tries it took. */
  async function readSlowly(megabytes, pauseMs) {
    const body = Buffer.alloc(megabytes * 1_000_000, 'large');
    const id = await enqueue(store, 'large', { body });
    let [tries, wasRead] = [0, false];
    proxy.toServer = (chunk, { server }) => {
      wasRead ||= chunk.includes('substr(bytes');
      if (!wasRead || !chunk.includes('COMMIT\0')) return chunk;
      [tries, wasRead] = [tries + 1, false];
      setTimeout(() => server.write(chunk), pauseMs);
      return '';
    };
    assert.ok((await store.runWithRetry('message', { id })).body.equals(body));
    return tries;
  }

  it('is not ended by its own idle limit while it takes long over a large message', async () =>
    assert.equal(await readSlowly(30, 2700), 1));

  // 2.5 MB get 0.5 s on top of the usual 2.5 s at first, then 1 s, then 2 s.
  it('gives a large message more time after each try that took too long', async () =>
    assert.ok((await readSlowly(2.5, 3700)) >= 3));

  it('gives up on a database that hangs, closes all the same, and does not wait for a query', async () => {
    await store.query('depths');
    proxy.hangs = true;
    const query = assert.rejects(store.query('depths'), /closed/);
    for (const name of 'ab')
      await assert.rejects(enqueue(store, name), { code: 'STORE_UNAVAILABLE', message: /not answered for 4 s/ });
    await Promise.all([store.close(), query]);
  });

  const stalls = {
    'between two statements': () => (inSteps(), [at('stalled', () => ''), runWithRetry('stalled')]),
    'in the middle of a statement': () => [
      at('stalled', (chunk) => chunk.subarray(0, chunk.indexOf('stalled'))),
      runWithRetry('stalled'),
    ],
    'before the end of a statement': () => [
      at('stalled', (chunk) => chunk.subarray(0, chunk.indexOf('S\0\0\0\x04', chunk.indexOf('stalled')))),
      runWithRetry('stalled'),
    ],
    async 'while the server sends it a body'() {
      const id = await enqueue(store, 'big', { channel: 'out:big', body: Buffer.alloc(20_000_000) });
      return [at('substr(bytes', (chunk, { server }) => (server.pause(), chunk)), read(store, id)];
    },
  };
  for (const [when, stall] of Object.entries(stalls)) {
    it(`takes the lock from an instance that stalls ${when}`, async () => {
      const other = open(postgres(place));
      await waiting(other, OUT);
      const [struck, call] = await stall();
      call.catch(() => {});
      await struck;
      proxy.hangs = true;
      await enqueue(other, 'other');
      const last = (await waiting(other, OUT)).at(-1);
      assert.equal((await read(other, last)).controlId, 'other');
      proxy.close();
    });
  }

  it('leaves a channel with its owner when the database was away for both', async () => {
    const other = open(postgres({ ...place, port: proxy.port }));
    const events = new Inbox('change of owner');
    const claim = (by, name) =>
      by.leases.claim(OUT, { gained: () => events.all.push(name), lost: () => events.all.push('lost') });
    claim(store, 'owner');
    await events.next();
    claim(other, 'other');
    await eventually(() => other.leases.trusted && store.leases.trusted);
    await cluster.server.stop();
    const awayUntil = Date.now() + 5000;
    await eventually(() => Date.now() > awayUntil && !store.leases.trusted);
    await cluster.server.start();
    await eventually(() => other.leases.trusted && store.leases.trusted);
    const { revision } = other;
    await eventually(() => other.revision > revision + 3);
    assert.deepEqual(events.all, ['owner']);
  });
});

const assert = require('node:assert/strict');
const { randomBytes } = require('node:crypto');
const { IN, OUT, accept, bytes, enqueue, message, range, read, waiting } = require('../support');

module.exports = (subject) => {
  it('gives back every field and every byte, after a reopening too', async () => {
    const extras = {
      remote: '10.0.0.1:5',
      sequence: 1_999_999_999,
      reply: bytes('ack'),
      node: 'n',
      properties: '{"a":1}',
    };
    const sent = message("O'Brien?$1\\%山田😀", { body: Buffer.from(range(256)), expects: 'answer', ...extras });
    const before = Date.now();
    const { id } = await accept(subject.store, sent);
    const { createdAt, failure, ...stored } = await read(await subject.reopen(), id);
    assert.deepEqual(stored, { ...sent, id: 1, state: 'queued' });
    assert.equal(failure, undefined);
    assert.ok(Number.isInteger(createdAt) && createdAt >= before && createdAt <= Date.now());
  });

  for (const size of [0, 2 ** 25, 2 ** 25 + 1, 2 ** 26]) {
    it(`keeps a body of ${size} bytes`, async () => {
      const body = Buffer.alloc(size, randomBytes(1021));
      const stored = await read(subject.store, await enqueue(subject.store, 'big', { body }));
      assert.ok(stored.body.equals(body));
    });
  }

  it('takes NUL, half a surrogate pair and overlong keys in text, and still knows the duplicate', async () => {
    const { store } = subject;
    const long = randomBytes(6000).toString('hex');
    const cases = { 'a\0b': 'a\uFFFDb', 'a\uD83Db': 'a\uFFFDb', [long]: long.slice(0, 250) };
    cases[`${'x'.repeat(249)}😀`] = `${'x'.repeat(249)}\uFFFD`;
    for (const [text, kept] of Object.entries(cases)) {
      const sent = message(text, { lane: text, patientId: text, sender: text, topic: text, remote: 'r\0\uDC00' });
      const { id } = await accept(store, sent);
      const stored = await read(store, id);
      assert.deepEqual([stored.lane, stored.controlId, stored.patientId, stored.sender], Array(4).fill(kept));
      assert.deepEqual([stored.body, stored.remote], [sent.body, 'r\uFFFD\uFFFD']);
      assert.equal((await accept(store, sent)).kind, 'duplicate');
      const failure = { code: 'X', text: 'x', detail: text };
      await store.run('finish', { id, failure });
      assert.deepEqual((await read(store, id)).failure, failure);
    }
  });

  it('numbers messages in the order asked, and goes on from there after a reopening', async () => {
    const ids = await Promise.all(range(300).map((name) => enqueue(subject.store, name)));
    assert.deepEqual(ids, range(300, 1));
    const store = await subject.reopen();
    assert.equal(await enqueue(store, 'next'), 301);
    assert.deepEqual(await waiting(store, OUT), range(301, 1));
  });

  it('stores a forwarded body once, and an edited one anew', async () => {
    const { store } = subject;
    const body = randomBytes(100_000);
    const { id: sourceId } = await accept(store, message('m', { body }));
    const forwarded = await enqueue(store, 'm', { body, sourceId });
    assert.ok((await store.size()).counted < 110_000);
    const edited = await enqueue(store, 'm', { body: body.subarray(1), sourceId });
    assert.ok((await store.size()).counted > 200_000);
    assert.deepEqual([(await read(store, forwarded)).body, (await read(store, edited)).body], [body, body.subarray(1)]);
  });

  it('answers queries from the start, with numbers as numbers', async () => {
    const { store } = subject;
    assert.deepEqual(await store.query('depths'), []);
    const [first] = await Promise.all([enqueue(store, 'a'), enqueue(store, 'b')]);
    await store.run('finish', { id: (await accept(store, message('c'))).id });
    const { createdAt } = await read(store, first);
    assert.deepEqual(await store.query('depths'), [{ channel: OUT, count: 2, oldestAt: createdAt }]);
    assert.equal(await store.query('lastBody', { channel: IN }), undefined);
    await enqueue(store, 'd', { expects: 'ack' });
    assert.deepEqual(await store.query('lastBody', { channel: OUT }), message('d').body);
  });
};

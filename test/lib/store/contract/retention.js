const assert = require('node:assert/strict');
const { randomBytes } = require('node:crypto');
const { sweep } = require('../../../../dist/lib/store/retention');
const { eventually } = require('../../../support');
const { OUT, DAY_MS, FAILURE, accept, enqueue, message, range, read, stateOf } = require('../support');

module.exports = (subject) => {
  const finish = (id, failure) => subject.store.run('finish', { id, failure });
  const states = (ids) => Promise.all(ids.map((id) => stateOf(subject.store, id)));
  async function sweepAll() {
    const now = Date.now();
    await eventually(() => Date.now() > now + 2);
    await sweep(subject.store, { maxAgeMs: 1, maxBytes: 0 });
  }

  it('removes finished messages by age, and nothing else by any limit', async () => {
    const { store } = subject;
    await store.run('claim', { channel: OUT });
    const ids = await Promise.all(['done', 'error', 'queued', 'awaiting'].map((name) => enqueue(store, name)));
    await Promise.all([finish(ids[0]), finish(ids[1], FAILURE)]);
    await store.run('settle', { channel: OUT, id: ids[3], awaits: { expects: 'ack', withinMs: DAY_MS } });
    ids.push((await accept(store, message('held'), { state: 'held' })).id);
    for (const maxAgeMs of [0, DAY_MS]) await sweep(store, { maxAgeMs, maxBytes: 0 });
    assert.equal(await stateOf(store, ids[0]), 'done');
    await sweepAll();
    assert.equal(await stateOf(store, ids[0]), undefined);
    await sweep(store, { maxAgeMs: 1, maxBytes: 1 });
    assert.deepEqual(await states(ids), [undefined, 'error', 'queued', 'awaiting', 'held']);
  });

  it('removes errors that have passed an age of their own, and notes that in the audit trail', async () => {
    const { store } = subject;
    const ids = await Promise.all(range(250).map((name) => enqueue(store, name)));
    await Promise.all(ids.map((id, at) => finish(id, at > 0 ? FAILURE : undefined)));
    await sweep(store, { maxAgeMs: 0, maxErrorAgeMs: DAY_MS, maxBytes: 0 });
    assert.equal(await stateOf(store, ids[1]), 'error');
    const now = Date.now();
    await eventually(() => Date.now() > now + 2);
    await sweep(store, { maxAgeMs: 0, maxErrorAgeMs: 1, maxBytes: 0 });
    assert.deepEqual((await states(ids)).filter(Boolean), ['done']);
    const trail = await store.query('auditTrail', { limit: 1000 });
    assert.deepEqual(
      [trail.length, trail[0].user, trail[0].action, trail[0].messageId],
      [249, 'retention', 'expire', 250],
    );
  });

  it('removes the oldest until the store fits, and no more, however many sweep at once', async () => {
    const { store } = subject;
    const ids = await Promise.all(range(600).map((name) => enqueue(store, name, { body: randomBytes(10_000) })));
    await Promise.all(ids.map((id) => finish(id)));
    const limits = { maxAgeMs: 0, maxBytes: 3_000_000 };
    await Promise.all([sweep(store, limits), sweep(store, limits)]);
    for (let again = 0; again < 3; again++) await sweep(store, limits);
    const kept = (await states(ids)).map(Boolean);
    const count = kept.filter(Boolean).length;
    assert.ok(count > 230 && count < 300, `${count} messages were kept`);
    assert.equal(kept.indexOf(true), 600 - count);
    assert.ok((await store.size()).used <= limits.maxBytes * 1.02);
  });

  it('keeps a shared body until its last message goes, and counts down to nothing', async () => {
    const { store } = subject;
    const { id: sourceId } = await accept(store, message('a'));
    const copies = [await enqueue(store, 'a', { sourceId }), await enqueue(store, 'a', { sourceId })];
    await store.run('noteAttempt', { id: copies[0], failure: FAILURE });
    await Promise.all([finish(sourceId), finish(copies[0])]);
    await sweepAll();
    assert.deepEqual(await states([sourceId, copies[0]]), [undefined, undefined]);
    assert.deepEqual((await read(store, copies[1])).body, message('a').body);
    await finish(copies[1]);
    await sweepAll();
    assert.equal((await store.size()).counted, 0);
    assert.equal(await enqueue(store, 'b'), copies[1] + 1);
  });

  it('keeps a sent message for as long as its source may be delivered again', async () => {
    const { store } = subject;
    const { id: sourceId } = await accept(store, message('a'));
    await finish(await enqueue(store, 'a', { sourceId }, 'key'));
    await sweepAll();
    assert.equal(await enqueue(store, 'a', { sourceId }, 'key'), undefined);
  });

  it('keeps an original until its follower has taken it', async () => {
    const { store } = subject;
    const id = await enqueue(store, 'a');
    await Promise.all([finish(id), store.run('register', { channel: 'follow:f', name: 'f' })]);
    await store.run('follow', { channel: 'follow:f', source: 'journal' });
    await sweepAll();
    assert.equal(await stateOf(store, id), 'done');
    await finish(id + 1);
    await sweepAll();
    assert.equal((await store.size()).counted, 0);
  });
};

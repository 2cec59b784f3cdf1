const assert = require('node:assert/strict');
const { Consumer } = require('../../../../dist/lib/store/consumer');
const { Inbox } = require('../../../support');
const { IN, OUT, accept, enqueue, eventsOf, message, read, stateOf } = require('../support');

function consume(store) {
  const deliveries = new Inbox('delivery');
  return { deliveries, consumer: new Consumer(store, IN, { perLane: 1, deliver: (one) => deliveries.all.push(one) }) };
}

module.exports = (subject) => {
  it("keeps a channel's name, halt and number, and announces changes and commands", async () => {
    const { store } = subject;
    await store.run('register', { channel: OUT, name: 'Old' });
    const events = eventsOf(store, OUT);
    await store.run('setHalt', { channel: OUT, halt: 'exited', reason: 'why' });
    await store.run('setSequence', { channel: OUT, sequence: -1 });
    await store.run('command', { channel: OUT, command: 'skip', id: 3 });
    assert.deepEqual(
      events.all.slice(-3).map(({ type }) => type),
      ['configured', 'configured', 'command'],
    );
    const channel = await (await subject.reopen()).run('register', { channel: OUT, name: 'New' });
    assert.deepEqual(channel, {
      id: OUT,
      name: 'New',
      halt: 'exited',
      haltReason: 'why',
      sequence: -1,
      deliveredThrough: 0,
    });
  });

  it('hands back what was held or requested when its owner left no word', async () => {
    let { store } = subject;
    for (const channel of [IN, OUT]) await store.run('claim', { channel });
    const held = await accept(store, message('a', { expects: 'answer' }), { state: 'held' });
    const [request, queued] = [await enqueue(store, 'b', { expects: 'request' }), await enqueue(store, 'c')];
    store = await subject.reopen();
    for (const channel of [IN, OUT]) assert.equal((await store.run('claim', { channel })).deliveredThrough, queued);
    const states = await Promise.all([held.id, request, queued].map((id) => stateOf(store, id)));
    assert.deepEqual(states, ['returned', 'returned', 'queued']);
    assert.equal((await read(store, held.id)).failure.code, 'INTERRUPTED');
    assert.equal((await accept(store, message('a'))).kind, 'stored');
  });

  it('keeps a request that was made after a crash, before the channel was claimed', async () => {
    await subject.store.run('claim', { channel: OUT });
    const store = await subject.reopen();
    const request = await enqueue(store, 'a', { expects: 'request' }, `${store.instance}/1`);
    await store.run('claim', { channel: OUT });
    assert.equal(await stateOf(store, request), 'queued');
  });

  it('marks as redelivered just what a flow had seen before an orderly stop', async () => {
    for (const name of 'abc') await accept(subject.store, message(name));
    const before = consume(subject.store);
    (await before.deliveries.next()).finish();
    await before.deliveries.next();
    before.consumer.stop();
    const { deliveries, consumer } = consume(await subject.reopen());
    for (const expected of [
      ['b', true],
      ['c', false],
    ]) {
      const delivery = await deliveries.next();
      assert.deepEqual([delivery.message.controlId, delivery.redelivered], expected);
      delivery.finish();
    }
    consumer.stop();
  });

  it("gives a flow's counter the same result for the same key", async () => {
    const take = (key) => subject.store.run('takeNumber', { channel: 'counter:a', key });
    assert.deepEqual(await Promise.all([take('x'), take('y'), take('x'), take()]), [1, 2, 1, 3]);
    await subject.reopen();
    assert.deepEqual([await take('y'), await take('z')], [2, 4]);
    const check = async (number, key) =>
      (await subject.store.run('checkNumber', { channel: 'counter:b', number, key })).kind;
    assert.deepEqual(
      [await check(5, 'p'), await check(5, 'p'), await check(5, 'q')],
      ['in-order', 'in-order', 'duplicate'],
    );
  });
};

const assert = require('node:assert/strict');
const { eventually } = require('../../../support');
const { OUT, DAY_MS, FAILURE, bytes, enqueue, eventsOf, read, stateOf, waiting } = require('../support');

module.exports = (subject) => {
  let store;
  beforeEach(async () => {
    ({ store } = subject);
    await store.run('claim', { channel: OUT });
  });
  const settle = (id, input) => store.run('settle', { channel: OUT, id, ...input });
  const acknowledge = (controlId, input) =>
    store.run('applyApplicationAck', { controlId, reply: bytes('AA'), ...input });
  async function sendAwaiting(name, awaits, channel = OUT) {
    const id = await enqueue(store, name, { channel });
    await settle(id, { channel, reply: bytes('CA'), awaits: { expects: 'ack', withinMs: DAY_MS, ...awaits } });
    return id;
  }

  it('queues a key once, also after it was sent', async () => {
    const [id, again] = await Promise.all([enqueue(store, 'a', {}, 'key'), enqueue(store, 'a', {}, 'key')]);
    await settle(id);
    store = await subject.reopen();
    assert.deepEqual([again, await enqueue(store, 'a', {}, 'key')], [undefined, undefined]);
    const others = [await enqueue(store, 'a', {}, 'other'), await enqueue(store, 'a'), await enqueue(store, 'a')];
    assert.deepEqual(await waiting(store, OUT), others);
  });

  it('settles a message once, with its reply and number', async () => {
    const [good, bad] = [await enqueue(store, 'a'), await enqueue(store, 'b')];
    assert.equal(await settle(good, { reply: bytes('AA'), sequence: 5 }), 'settled');
    assert.equal(await settle(good, { failure: FAILURE }), 'gone');
    await settle(bad, { reply: bytes('AE'), failure: FAILURE });
    const summary = ({ state, reply, sequence, failure }) => [state, String(reply), sequence, failure];
    assert.deepEqual(summary(await read(store, good)), ['done', 'AA', 5, undefined]);
    assert.deepEqual(summary(await read(store, bad)), ['error', 'AE', undefined, FAILURE]);
  });

  it('fences out an instance that does not own the channel', async () => {
    const id = await enqueue(store, 'a');
    await store.run('release', { channel: OUT });
    assert.equal(await settle(id), 'fenced');
    assert.equal(await store.run('saveNumbering', { channel: OUT, from: 0, sequence: 9 }), false);
    assert.deepEqual(
      [await waiting(store, OUT), (await store.run('readChannel', { channel: OUT })).sequence],
      [[id], 0],
    );
  });

  it("keeps the sender's number, unless an operator has set another", async () => {
    const numbers = () => store.run('readChannel', { channel: OUT }).then((c) => [c.sequence, c.sequenceSentWith]);
    await store.run('saveNumbering', { channel: OUT, from: 0, sequence: 4, sentWith: 12 });
    assert.deepEqual(await numbers(), [4, 12]);
    await store.run('setSequence', { channel: OUT, sequence: 100 });
    await store.run('saveNumbering', { channel: OUT, from: 4, sequence: 5 });
    assert.deepEqual(await numbers(), [100, undefined]);
  });

  it('announces the result of a request, and lets no late cancellation change it', async () => {
    const events = eventsOf(store, OUT, 'resolved');
    const [answered, lapsed] = [
      await enqueue(store, 'a', { expects: 'request' }),
      await enqueue(store, 'b', { expects: 'request' }),
    ];
    await settle(answered, { reply: bytes('AA') });
    for (const id of [answered, lapsed]) await store.run('cancel', { channel: OUT, id, failure: FAILURE });
    assert.deepEqual(
      events.all.map(({ id }) => id),
      [answered, lapsed],
    );
    assert.deepEqual([await stateOf(store, answered), await stateOf(store, lapsed)], ['done', 'error']);
  });

  it('skips the head of a queue, and only if it is the one meant', async () => {
    const [first, second] = [await enqueue(store, 'a'), await enqueue(store, 'b')];
    await store.run('skipHead', { channel: OUT, id: second });
    assert.deepEqual(await waiting(store, OUT), [first, second]);
    await store.run('skipHead', { channel: OUT });
    assert.deepEqual([await waiting(store, OUT), (await read(store, first)).failure.code], [[second], 'SKIPPED']);
  });

  it('gives application ACKs to the oldest message that awaits one', async () => {
    const [first, second] = [await sendAwaiting('a'), await sendAwaiting('a')];
    assert.deepEqual([await acknowledge('b'), await acknowledge('a')], ['unknown', 'matched']);
    const { state, reply, finalReply } = await read(store, first);
    assert.deepEqual([state, reply, finalReply], ['done', bytes('CA'), bytes('AA')]);
    assert.equal(await stateOf(store, second), 'awaiting');
    assert.deepEqual([await acknowledge('a', { failure: FAILURE }), await acknowledge('a')], ['matched', 'repeated']);
    assert.equal(await stateOf(store, second), 'error');
  });

  it('does not guess between two links', async () => {
    await store.run('claim', { channel: 'out:other' });
    const [ours, theirs] = [await sendAwaiting('a'), await sendAwaiting('a', {}, 'out:other')];
    assert.deepEqual(
      [await acknowledge('a'), await acknowledge('a', { channel: 'out:other' })],
      ['ambiguous', 'matched'],
    );
    assert.deepEqual([await stateOf(store, ours), await stateOf(store, theirs)], ['awaiting', 'done']);
  });

  it('lets an application ACK overtake the accept ACK, but not the sending', async () => {
    const id = await enqueue(store, 'a');
    assert.equal(await acknowledge('a'), 'unknown');
    assert.equal(await store.run('expectAck', { channel: OUT, id, controlId: 'a' }), false);
    assert.deepEqual([await acknowledge('a'), await settle(id), await stateOf(store, id)], ['matched', 'gone', 'done']);
  });

  it('says when an earlier message with the same control ID still awaits its ACK', async () => {
    await sendAwaiting('a');
    assert.equal(await store.run('expectAck', { channel: OUT, id: await enqueue(store, 'a'), controlId: 'a' }), true);
  });

  it('ends the waits that have run out, and takes a late ACK all the same', async () => {
    const wantsAck = await sendAwaiting('a', { withinMs: 1 });
    const wantsNak = await sendAwaiting('b', { withinMs: 1, expects: 'nak' });
    const patient = await sendAwaiting('c');
    await eventually(async () => (await store.run('expireAwaiting', { channel: OUT })) > DAY_MS / 2);
    assert.equal((await read(store, wantsAck)).failure.code, 'NO_APPLICATION_ACK');
    assert.deepEqual([await stateOf(store, wantsNak), await stateOf(store, patient)], ['done', 'awaiting']);
    assert.equal(await acknowledge('a'), 'matched');
    const { state, failure } = await read(store, wantsAck);
    assert.deepEqual([state, failure], ['done', undefined]);
  });

  it('takes any number of failed attempts', async () => {
    const id = await enqueue(store, 'a');
    const note = (to) => store.run('noteAttempt', { id: to, failure: FAILURE, reply: bytes('AE') });
    await Promise.all([...Array(120).fill(id), 999].map(note));
    assert.deepEqual(await waiting(store, OUT), [id]);
  });
};

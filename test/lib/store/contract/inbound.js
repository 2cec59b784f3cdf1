const assert = require('node:assert/strict');
const { eventually } = require('../../../support');
const { IN, DAY_MS, FAILURE, accept, bytes, eventsOf, message, read, stateOf, waiting } = require('../support');

module.exports = (subject) => {
  let store;
  beforeEach(async () => {
    ({ store } = subject);
    await store.run('register', { channel: IN, name: 'Lab' });
  });
  const hold = (name, fields, options) =>
    accept(store, message(name, { expects: 'answer', ...fields }), { state: 'held', ...options });
  const answer = (id, input) =>
    store.run('answer', { id, reply: bytes('AA'), cause: 'flow', usesNumber: true, ...input });
  const numbered = (sequence, name = sequence) => accept(store, message(name, { sequence }), { numbered: true });
  const expected = async () => (await store.run('readChannel', { channel: IN })).sequence;

  it('announces what it accepted', async () => {
    const events = eventsOf(store, IN, 'added');
    const { kind, id } = await accept(store, message('a'));
    assert.deepEqual([kind, await events.next()], ['stored', { type: 'added', channel: IN, id, lane: 'LAB|NORTH' }]);
  });

  it("gives a duplicate the first one's reply, also once that is finished", async () => {
    const { id } = await accept(store, message('a', { reply: bytes('first') }));
    const duplicate = { kind: 'duplicate', id, held: false, reply: bytes('first') };
    assert.deepEqual(await accept(store, message('a', { reply: bytes('second') })), duplicate);
    await store.run('finish', { id });
    assert.deepEqual(await accept(await subject.reopen(), message('a')), duplicate);
    assert.deepEqual(await waiting(subject.store, IN), []);
  });

  it('finds a duplicate within one batch', async () => {
    const arrivals = ['a', 'b', 'a'].map((name) => ({ message: message(name), state: 'queued' }));
    const results = await store.run('accept', { channel: IN, arrivals, duplicateWindowMs: DAY_MS });
    assert.deepEqual(
      results.map(({ kind, id }) => `${kind} ${id}`),
      ['stored 1', 'stored 2', 'duplicate 1'],
    );
  });

  it('sees no duplicate in a reused control ID, on another link, or outside the window', async () => {
    const { id } = await accept(store, message('a'));
    const { createdAt } = await read(store, id);
    await eventually(() => Date.now() > createdAt + 2);
    assert.equal((await accept(store, message('a'), { duplicateWindowMs: 1 })).kind, 'stored');
    assert.equal((await accept(store, message('a'), { duplicateWindowMs: 0 })).kind, 'stored');
    assert.equal((await accept(store, message('b', { controlId: 'a' }))).kind, 'stored');
    assert.equal((await accept(store, message('a', { channel: 'in:other' }))).kind, 'stored');
    assert.equal((await accept(store, message('a'), { duplicateWindowMs: Number.MAX_SAFE_INTEGER })).kind, 'duplicate');
  });

  it('takes the repeat of a refused message in its place', async () => {
    const refused = await store.run('refuse', { message: message('a'), failure: FAILURE, state: 'error' });
    assert.deepEqual([(await read(store, refused)).failure, await waiting(store, IN)], [FAILURE, []]);
    const { kind, originId } = await accept(store, message('a'));
    assert.deepEqual([kind, originId, await stateOf(store, refused)], ['stored', refused, 'resent']);
  });

  it('stores numbered messages in sequence only, and remembers the number', async () => {
    assert.deepEqual([(await numbered(7)).kind, (await numbered(8)).kind], ['stored', 'stored']);
    store = await subject.reopen();
    assert.equal((await numbered(8)).check.kind, 'duplicate');
    assert.equal((await numbered(11)).kind, 'not-in-sequence');
    assert.deepEqual([await expected(), await waiting(store, IN)], [9, [1, 2]]);
    assert.equal((await numbered(-1)).check.kind, 'control');
    assert.deepEqual([(await numbered(3)).kind, await expected()], ['stored', 4]);
  });

  it("uses up a held message's number with its answer, and not before", async () => {
    await numbered(1);
    const first = await hold('a', { sequence: 2 }, { numbered: true });
    assert.equal((await hold('restamped', { sequence: 2 }, { numbered: true })).id, first.id);
    await answer(first.id, { failure: FAILURE, cause: 'timeout', usesNumber: false });
    assert.equal(await expected(), 2);
    await answer((await hold('a', { sequence: 2 }, { numbered: true })).id);
    assert.equal(await expected(), 3);
  });

  it('lets the first answer win', async () => {
    const events = eventsOf(store, IN, 'answered');
    const { id } = await hold('a');
    assert.equal((await hold('a')).held, true);
    const late = { reply: bytes('AR'), failure: FAILURE };
    assert.deepEqual(await Promise.all([answer(id), answer(id, late)]), [true, false]);
    const { state, reply, failure } = await read(store, id);
    assert.deepEqual([state, reply, failure, events.all.length], ['queued', bytes('AA'), undefined, 1]);
  });

  for (const [cause, state] of Object.entries({ flow: 'error', timeout: 'error', interrupted: 'returned' })) {
    it(`leaves a held message to its sender after a negative answer (${cause})`, async () => {
      const { id } = await hold('a');
      await answer(id, { failure: FAILURE, cause });
      await store.run('finish', { id });
      assert.deepEqual([await stateOf(store, id), await waiting(store, IN)], [state, []]);
      assert.equal((await hold('a')).originId, id);
    });
  }

  it('queues a second reply, and again when the sender repeats itself', async () => {
    const channel = 'replies:lab';
    const { id } = await accept(store, message('a', { expects: 'answer', reply: bytes('CA') }));
    await answer(id, { outgoing: message('ack', { channel, sourceId: id, expects: 'nothing' }) });
    assert.deepEqual((await read(store, id)).finalReply, bytes('AA'));
    await accept(store, message('a'));
    const head = await store.run('headOfLane', { channel, lane: 'LAB|NORTH' });
    assert.deepEqual([head.message.controlId, head.behind], ['ack', 0]);
    await store.run('finish', { id: head.message.id });
    assert.equal(await store.run('headOfLane', { channel, lane: 'LAB|NORTH' }), undefined);
    await accept(store, message('a'));
    assert.deepEqual((await store.run('headOfLane', { channel, lane: 'LAB|NORTH' })).message.body, message('ack').body);
  });

  it('still delivers a message that it took on, though the flow was too slow to answer', async () => {
    const { id } = await accept(store, message('a', { expects: 'answer' }));
    await answer(id, { failure: FAILURE, cause: 'timeout' });
    assert.deepEqual(await waiting(store, IN), [id]);
  });

  it('finishes a message once', async () => {
    const { id } = await accept(store, message('a'));
    await Promise.all([store.run('finish', { id, failure: FAILURE }), store.run('finish', { id })]);
    const { state, failure } = await read(store, id);
    assert.deepEqual([state, failure], ['error', FAILURE]);
  });
};

const assert = require('node:assert/strict');
const { startFollowing } = require('../../../../dist/lib/store/follower');
const { IN, FAILURE, accept, backlogOf, bytes, message, range, waiting } = require('../support');

const channel = 'follow:node';

module.exports = (subject) => {
  async function finished(name, fields, failure) {
    const { id } = await accept(subject.store, message(name, fields));
    await subject.store.run('finish', { id, failure });
    return id;
  }
  async function follow(input) {
    const { store } = subject;
    await store.run('register', { channel, name: 'Follower' });
    while (await store.run('follow', { channel, ...input }));
    return store.run('load', { channel, ids: await waiting(store, channel), maxBytes: 2 ** 30 });
  }
  const names = (messages) => messages.map(({ controlId }) => controlId);

  it('follows the journal in the order of finishing, once each, with the original', async () => {
    await subject.store.run('register', { channel: IN, name: 'Lab' });
    const slow = await accept(subject.store, message('slow'));
    const id = await finished('quick', { reply: bytes('AA') });
    await finished('failed', {}, FAILURE);
    const [{ body, original }, ...rest] = await follow({ source: 'journal' });
    assert.deepEqual([body, rest], [message('quick').body, []]);
    assert.deepEqual([original.id, original.name, original.reply], [id, 'Lab', bytes('AA')]);
    await subject.store.run('finish', { id: slow.id });
    await subject.reopen();
    assert.deepEqual(names(await follow({ source: 'journal' })), ['quick', 'slow']);
  });

  it("follows one link's errors, and never its own", async () => {
    await finished('good');
    await finished('elsewhere', { channel: 'in:other' }, FAILURE);
    await finished('bad', {}, FAILURE);
    const copies = await follow({ source: 'errors', only: 'lab' });
    assert.deepEqual([names(copies), copies[0].original.failure], [['bad'], FAILURE]);
    await subject.store.run('finish', { id: copies[0].id, failure: FAILURE });
    assert.deepEqual(await follow({ source: 'errors' }), []);
  });

  it('catches up on a long journal, and then keeps up', async () => {
    const { store } = subject;
    await store.run('register', { channel, name: 'Follower' });
    await Promise.all(range(700).map((name) => finished(name)));
    const stop = startFollowing(store, { channel, source: 'journal' });
    const { delivered } = backlogOf(store, channel, { finishes: () => true });
    assert.deepEqual(names(await delivered.take(700)), range(700).map(String));
    await finished('later');
    assert.equal((await delivered.next()).controlId, 'later');
    stop();
  });
};

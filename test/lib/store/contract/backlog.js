const assert = require('node:assert/strict');
const { OUT, FAILURE, backlogOf, enqueue, range, waiting } = require('../support');

const names = (messages) => messages.map(({ controlId }) => controlId);

module.exports = (subject) => {
  const fill = (lane, count, from) =>
    Promise.all(range(count, from).map((index) => enqueue(subject.store, `${lane}${index}`, { lane })));

  it('hands out so many of each lane at once, and the next when one is released', async () => {
    await Promise.all([fill('a', 4), fill('b', 1)]);
    const { delivered, finish } = backlogOf(subject.store, OUT, { perLane: 2 });
    const out = await delivered.take(3);
    assert.deepEqual(names(out).sort(), ['a0', 'a1', 'b0']);
    finish(out.find(({ lane }) => lane === 'a'));
    await delivered.next();
    await fill('c', 1);
    await delivered.next();
    assert.deepEqual(names(delivered.all.slice(3)), ['a2', 'c0']);
  });

  it('hands out the next in the turn of a release, unless it is stopped first', async () => {
    await fill('a', 3);
    const { backlog, delivered, finish } = backlogOf(subject.store, OUT);
    finish(await delivered.next());
    await Promise.resolve();
    assert.deepEqual(names(delivered.all), ['a0', 'a1']);
    finish(delivered.all[1]);
    backlog.stop();
    await waiting(subject.store, OUT);
    assert.equal(delivered.all.length, 2);
  });

  it('gets past a stuck lane that spills to disk, and then works that off in order', async () => {
    let stuck = true;
    await fill('a', 2300);
    await fill('b', 5);
    const { delivered, finish } = backlogOf(subject.store, OUT, { finishes: ({ lane }) => lane === 'b' || !stuck });
    assert.deepEqual(names(await delivered.take(6)), ['a0', 'b0', 'b1', 'b2', 'b3', 'b4']);
    await fill('a', 100, 2300);
    stuck = false;
    finish(delivered.all[0]);
    await fill('a', 100, 2400);
    assert.deepEqual(
      names(await delivered.take(2499)),
      range(2499, 1).map((index) => `a${index}`),
    );
  });

  it('keeps order while messages arrive as fast as they leave', async () => {
    const { delivered } = backlogOf(subject.store, OUT, { finishes: () => true });
    const lanes = ['a', 'b', 'c'];
    const send = async (lane) => {
      for (const from of range(30)) await fill(lane, 5, from * 5);
    };
    await Promise.all(lanes.map(send));
    const all = names(await delivered.take(450));
    for (const lane of lanes) {
      assert.deepEqual(
        all.filter((name) => name[0] === lane),
        range(150).map((index) => lane + index),
      );
    }
  });

  it('hands out again what was put back, and never what was taken out meanwhile', async () => {
    const { store } = subject;
    const ids = await fill('a', 3);
    const { backlog, delivered, finish } = backlogOf(store, OUT);
    backlog.putBack(await delivered.next());
    const again = await delivered.next();
    await store.run('cancel', { channel: OUT, id: ids[1], failure: FAILURE });
    finish(again);
    await delivered.next();
    assert.deepEqual([names(delivered.all), await waiting(store, OUT)], [['a0', 'a0', 'a2'], [ids[2]]]);
  });

  it('loads no more than it is asked to, and nothing that has left', async () => {
    const { store } = subject;
    const ids = await fill('a', 4);
    await store.run('finish', { id: ids[0] });
    const loaded = await store.run('load', { channel: OUT, ids, maxBytes: 150 });
    assert.deepEqual(
      loaded.map((one) => one && one.id),
      [null, ids[1], ids[2]],
    );
  });
};

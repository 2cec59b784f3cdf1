const assert = require('node:assert/strict');
const { OUT, enqueue, message, range, stateOf, waiting } = require('../support');

/** Counts a driver's commits of messages, and fails all while `broken` is set. */
function breakable(driver) {
  const commit = driver.commit.bind(driver);
  return Object.assign(driver, {
    commits: 0,
    commit(...what) {
      if (what[1].some(({ name }) => name === 'enqueue')) driver.commits++;
      return driver.broken ? Promise.reject(new Error('the disk is gone')) : commit(...what);
    },
  });
}

module.exports = (subject) => {
  const queued = (name) => ({ message: message(name, { channel: OUT }) });

  it('commits together whatever is waiting', async () => {
    const store = await subject.reopen(breakable);
    await Promise.all(range(500).map((name) => enqueue(store, name)));
    assert.equal(store.driver.commits, 1);
  });

  it('undoes a whole transaction that fails, and works on', async () => {
    const { store } = subject;
    const results = await Promise.allSettled([enqueue(store, 'a'), enqueue(store, 'Tester', { format: undefined })]);
    assert.deepEqual(
      results.map(({ reason }) => reason?.code),
      ['STORE_UNAVAILABLE', 'STORE_UNAVAILABLE'],
    );
    assert.doesNotMatch(results[0].reason.message, /Tester|P7/);
    assert.deepEqual([await enqueue(store, 'b'), await waiting(store, OUT), store.failure], [1, [1], undefined]);
  });

  it('refuses what cannot wait, keeps the rest in order, and reports once each way', async () => {
    const store = await subject.reopen(breakable);
    const reports = [];
    store.on('failed', ({ code }) => reports.push(code)).on('recovered', () => reports.push('recovered'));
    store.driver.broken = true;
    const insisted = [];
    for (const name of 'abc') {
      insisted.push(store.runWithRetry('enqueue', queued(name)));
      await assert.rejects(enqueue(store, 'refused'), { code: 'STORE_UNAVAILABLE', message: /the disk is gone/ });
    }
    store.runDeferred('finish', { id: 1 });
    store.driver.broken = false;
    assert.deepEqual(await Promise.all(insisted), [1, 2, 3]);
    assert.deepEqual(
      [await waiting(store, OUT), reports],
      [
        [2, 3],
        ['STORE_UNAVAILABLE', 'recovered'],
      ],
    );
  });

  it('writes what was left for later before it closes', async () => {
    const id = await enqueue(subject.store, 'a');
    subject.store.runDeferred('finish', { id });
    assert.equal(await stateOf(await subject.reopen(), id), 'done');
  });

  it('closes though it cannot write, and then refuses everything', async () => {
    const store = await subject.reopen(breakable);
    await enqueue(store, 'a');
    store.driver.broken = true;
    await Promise.all([
      assert.rejects(store.runWithRetry('enqueue', queued('b')), { code: 'STORE_UNAVAILABLE' }),
      store.close(),
    ]);
    await assert.rejects(store.runWithRetry('enqueue', queued('c')), /closed/);
    await assert.rejects(store.query('depths'), /closed/);
  });
};

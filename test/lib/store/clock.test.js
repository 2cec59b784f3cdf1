const assert = require('node:assert/strict');
const sinon = require('sinon');
const { sweep } = require('../../../dist/lib/store/retention');
const { openForWriting } = require('../../../dist/lib/store/sqlite/file');
const { Store } = require('../../../dist/lib/store/store');
const { restoreKilled } = require('./formats/killed');
const { DAY_MS, FAILURE, enqueue, newFile, stateOf } = require('./support');

const HOUR_MS = DAY_MS / 24;
const LIMITS = { maxAgeMs: 30 * DAY_MS, maxErrorAgeMs: 30 * DAY_MS, maxBytes: 0 };

describe('retention with a clock that jumps', () => {
  let clock, store, warnings;

  /** Its commits run on this thread, so that they go by the fake clock. */
  function start(file = newFile()) {
    const { committer, close } = openForWriting(file);
    store = new Store({ commit: async (...what) => committer.commit(...what), compact: async () => false, close });
    warnings = [];
    store.on('warning', (fault) => warnings.push(fault));
  }

  async function finished(name, failure) {
    const id = await enqueue(store, name);
    await store.run('finish', { id, failure });
    return id;
  }

  async function runFor(ms) {
    for (let passed = 0; passed < ms; passed += 12 * HOUR_MS) {
      clock.tick(Math.min(12 * HOUR_MS, ms - passed));
      await sweep(store, LIMITS);
    }
  }

  async function jump(ms) {
    clock.setSystemTime(Date.now() + ms);
    await sweep(store, LIMITS);
  }

  beforeEach(() => (clock = sinon.useFakeTimers({ now: Date.now(), toFake: ['Date'] })));
  afterEach(() => (sinon.restore(), store.close()));

  it('waits a day, and warns once', async () => {
    start();
    const ids = [await finished('a'), await finished('b', FAILURE)];
    const states = () => Promise.all(ids.map((id) => stateOf(store, id)));
    await jump(365 * DAY_MS);
    await runFor(23 * HOUR_MS);
    assert.deepEqual([await states(), warnings.map(({ code }) => code)], [['done', 'error'], ['CLOCK_JUMPED']]);
    assert.match(warnings[0].text, /365 days past/);
    await runFor(2 * HOUR_MS);
    assert.deepEqual(await states(), [undefined, undefined]);
  });

  it('goes on as before once the clock is corrected, also behind a message that was finished meanwhile', async () => {
    start();
    await runFor(HOUR_MS);
    await jump(365 * DAY_MS);
    await finished('early');
    await jump(-365 * DAY_MS);
    const id = await finished('later');
    await runFor(29 * DAY_MS);
    assert.equal(await stateOf(store, id), 'done');
    await runFor(2 * DAY_MS);
    assert.deepEqual([await stateOf(store, id), warnings.length], [undefined, 2]);
  });

  it('waits too if it meets a store of format 1, whatever is stored before the first sweep', async () => {
    clock.setSystemTime(Date.now() + 3650 * DAY_MS);
    start(restoreKilled(1, newFile()));
    await finished('new');
    await sweep(store, LIMITS);
    assert.deepEqual([await stateOf(store, 1), warnings.length], ['done', 1]);
  });
});

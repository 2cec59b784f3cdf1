const assert = require('node:assert/strict');
const fc = require('fast-check');
const sinon = require('sinon');
const { runCalls } = require('../../../dist/lib/store/driver');
const { migrate } = require('../../../dist/lib/store/schema');
const { all } = require('../../../dist/lib/store/sql');
const { Committer } = require('../../../dist/lib/store/sqlite/committer');
const { Connection } = require('../../../dist/lib/store/sqlite/connection');
const { DIALECT } = require('../../../dist/lib/store/sqlite/file');
const { Transaction } = require('../../../dist/lib/store/transaction');
const { eventually } = require('../../support');
const { calls, maybe } = require('./random-calls');
const { IN, OUT, DAY_MS, accept, message, newFile, range, sqlite, storeOpener } = require('./support');

const incident = maybe(fc.constantFrom('crash', 'failure'));

function newDatabase() {
  const database = new Connection(':memory:');
  database.drive(migrate(DIALECT));
  database.drive(runCalls([{ name: 'claim', input: { channel: OUT } }], new Transaction('us', 0)));
  return database;
}

/** A closing that changes nothing may or may not use up a number, so only the order of closings is compared. */
const contentOf = (database) => ({
  counters: database.drive(all('SELECT last_id, stored_bytes FROM counters')),
  closings: database.drive(
    all('SELECT id FROM messages WHERE closed_order <= (SELECT last_closed FROM counters) ORDER BY closed_order'),
  ),
  messages: database.drive(all('SELECT * FROM messages ORDER BY id')).map((row) => ({ ...row, closed_order: 0 })),
  others: ['bodies', 'attempts', 'channels', 'staged'].map((table) => database.drive(all(`SELECT * FROM ${table}`))),
});
const stagedIn = (database) => database.drive(all('SELECT id FROM staged')).length;

describe("SQLite's insert buffer", () => {
  const open = storeOpener();
  afterEach(() => sinon.restore());

  it('comes to the same as the operations, through crashes and failed commits', () => {
    const now = 1_800_000_000_000;
    sinon.useFakeTimers({ now, toFake: ['Date'] });
    let [commits, leftStaged] = [0, 0];
    const agrees = fc.property(fc.array(fc.tuple(calls, incident), { minLength: 5, maxLength: 25 }), (steps) => {
      const [plain, staging] = [newDatabase(), newDatabase()];
      let committer = new Committer(staging);
      for (const [batch, what] of steps) {
        if (what === 'failure') {
          assert.throws(() => committer.commit('us', [...batch, { name: 'no such operation' }]), TypeError);
          continue;
        }
        const { results, events } = committer.commit('us', batch);
        const expected = plain.drive(runCalls(batch, new Transaction('us', now)));
        const comparable = (all) => all.map((result, at) => (batch[at].name === 'prune' ? !!result : result));
        assert.deepEqual([comparable(results), events], [comparable(expected.results), expected.events]);
        commits++;
        if (stagedIn(staging) > 0) leftStaged++;
        if (what === 'crash') committer = new Committer(staging);
      }
      committer.catchUp();
      assert.deepEqual(contentOf(staging), contentOf(plain));
      for (const database of [plain, staging]) database.close();
    });
    fc.assert(agrees, { seed: 7, numRuns: 150 });
    assert.ok(leftStaged > commits / 10, `Only ${leftStaged} of ${commits} commits used the buffer`);
  });

  it('stays small under a load that never pauses, and still knows every duplicate', () => {
    const database = newDatabase();
    const committer = new Committer(database);
    const arrive = (name) => {
      const input = { channel: IN, arrivals: [{ message: message(name), state: 'queued' }], duplicateWindowMs: DAY_MS };
      return committer.commit('us', [{ name: 'accept', input }]).results[0][0];
    };
    for (const name of range(600)) assert.deepEqual(arrive(name), { kind: 'stored', id: name + 1 });
    assert.equal(stagedIn(database), 600 % 256);
    for (const name of [599, 0, 255, 256]) assert.equal(arrive(name).kind, 'duplicate');
  });

  it('hides no message from a query, nor for long from another program', async () => {
    const file = newFile();
    const store = open(sqlite(file));
    await accept(store, message('a'));
    assert.equal((await store.query('depths'))[0].count, 1);
    await accept(store, message('b'));
    const outside = new Connection(file);
    await eventually(() => outside.drive(all('SELECT id FROM messages')).length === 2);
    outside.close();
  });
});

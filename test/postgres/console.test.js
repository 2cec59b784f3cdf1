const assert = require('node:assert/strict');
const { PostgresDriver } = require('../../dist/lib/store/postgres/driver');
const { Store } = require('../../dist/lib/store/store');
const consoleStoreSuite = require('../lib/console/store-suite');
const { eventually, freePort, startNodeRed } = require('../support');
const { adt, consoleOf, relayFlow, sendAll, startReceiver } = require('../support/console');
const { postgresNode, startPostgres } = require('../support/postgres');

describe('the console on PostgreSQL', () => {
  let postgres;
  before(async () => (postgres = await startPostgres()));
  after(() => postgres?.stop());

  describe('in the store', () => consoleStoreSuite(() => new Store(new PostgresDriver(postgres.place()))));

  describe('with two instances', () => {
    let lab, owner, other;

    async function startInstance(store, more = []) {
      const port = await freePort();
      const links = { ward: { store: 'db' }, lab: { store: 'db' } };
      const red = await startNodeRed({ flows: [store, ...relayFlow(port, lab.port, links), ...more] });
      const api = consoleOf(red);
      const { instances } = await api.link('lab', (link) => link.owner);
      return { red, port, api, name: instances.find(({ self }) => self).name };
    }

    before(async () => {
      lab = await startReceiver();
      const store = { ...postgresNode('db', postgres.place()), spread: false };
      owner = await startInstance(store, [
        { id: 'extra', type: 'hl7-link', name: 'Extra', store: 'db', port: await freePort() },
        { id: 'extra-out', type: 'hl7-mllp-out', link: 'extra', wires: [[], []] },
      ]);
      other = await startInstance(store);
    });
    after(() => Promise.all([owner?.red.stop(), other?.red.stop(), lab?.close()]));

    it("shows on each the whole cluster's messages and counts, and who owns a link", async () => {
      await sendAll(owner.port, adt('A'));
      await sendAll(other.port, adt('B', { name: 'BAD' }));
      for (const { api } of [owner, other]) {
        await api.found({ link: 'ward' }, 2);
        await api.link('ward', ({ counts }) => counts.accepted === 2);
        const link = await api.link('lab', ({ counts, instances }) => counts.failed === 1 && instances.length === 2);
        assert.deepEqual([link.owner, link.state, link.errors], [owner.name, 'connected', 1]);
        assert.equal(link.instances.find(({ name }) => name === other.name).state, 'standby');
      }
      assert.match(`${await other.api.get('metrics')}`, /^hl7_link_messages_total\{id="ward".*"accepted"\} 1$/m);
    });

    it('repairs, suspends, skips, resumes and tests from the instance that does not send', async () => {
      const { api } = other;
      const [{ id }] = await api.found({ state: 'error' });
      await api.post(`messages/${id}/edit`, { text: adt('B2') });
      await api.found({ controlId: 'B2', state: 'done' });

      assert.equal((await api.post('links/lab/suspend')).state, 'suspended');
      await owner.api.link('lab', ({ state }) => state === 'suspended');
      await sendAll(other.port, adt('C'), adt('D'));
      await api.link('lab', ({ waiting }) => waiting === 2);
      await api.post('links/lab/skip');
      await api.post('links/lab/resume');
      assert.equal((await api.post('links/lab/test', { text: adt('T') })).replies[0].code, 'AA');
      assert.equal((await api.post('links/ward/test', { text: adt('U') })).replies[0].code, 'AA');
      await eventually(() => lab.ids().includes('U'));
      assert.deepEqual(lab.ids(), ['A', 'B', 'B2', 'D', 'T', 'U']);
      assert.ok((await owner.api.get('audit')).entries.some(({ action }) => action === 'edit'));
    });

    it('controls a link that only the other instance has, and does not call its queue orphaned', async () => {
      await owner.red.send('extra-out', { payload: adt('E') });
      await other.api.link('extra', ({ waiting, state }) => waiting === 1 && state === 'down');
      assert.deepEqual((await other.api.get('overview')).queues, []);
      const move = await other.api.call('POST', 'queues/move', { from: 'out:extra', to: 'out:lab' });
      assert.equal(move.body.code, 'QUEUE_IN_USE');
      await other.api.post('links/extra/suspend');
      await owner.api.link('extra', ({ state }) => state === 'suspended');
    });

    it('shows the takeover, and the queue that a dead instance leaves', async () => {
      await owner.red.kill();
      await other.api.link('lab', (link) => link.owner === other.name && link.instances.length === 1);
      const [{ name, orphaned }] = (await other.api.get('overview')).queues;
      assert.deepEqual([name, orphaned], ['Extra', true]);
      await other.api.post('queues/move', { from: 'out:extra', to: 'out:lab' });
      await eventually(() => lab.ids().includes('E'));
    });
  });
});

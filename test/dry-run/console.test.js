// The dry run's route, beside a live flow.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { eventually, freePort, startNodeRed } = require('../support');
const { adminAuth, adt, logIn, sendAll, startReceiver } = require('../support/console');
const { fn } = require('../support/feed');

const COUNTING = "flow.set('seen', (flow.get('seen') ?? 0) + 1); context.set('own', 'kept', 'other'); return msg";

describe('a dry run on stored messages', () => {
  let red, api, receiver, port;
  const flowsWith = (func, ...more) =>
    [
      { id: 'ward', type: 'hl7-link', name: 'Ward', port },
      { id: 'lab', type: 'hl7-link', name: 'Lab', port: receiver.port },
      { id: 'in', type: 'hl7-mllp-in', link: 'ward', wires: [['map'], []] },
      fn('map', func, 'out'),
      { id: 'out', type: 'hl7-mllp-out', link: 'lab', wires: [[], []] },
      ...more,
    ].map((node) => (node.wires ? { z: 'tab', x: 1, y: 1, ...node } : node));
  const request = (flows, more) => ({ matching: { link: 'ward' }, flows, ...more });
  async function dryRun(flows, more) {
    const lines = String(await api.post('messages/dry-run', request(flows, more))).trim();
    const events = lines.split('\n').map((line) => JSON.parse(line));
    assert.deepEqual(events.at(-1), { event: 'end' });
    return events.flatMap(({ result }) => result ?? []);
  }

  before(async () => {
    [port, receiver] = [await freePort(), await startReceiver()];
    const users = { admin: '*', viewer: ['read', 'hl7.content', 'hl7.write'], builder: ['read', 'flows.write'] };
    const contextStorage = { default: 'main', other: { module: 'memory' }, main: { module: 'memory' } };
    red = await startNodeRed({
      flows: [{ id: 'tab', type: 'tab' }, ...flowsWith(COUNTING)],
      settings: { adminAuth: adminAuth(users), functionGlobalContext: { site: 'NORTH' }, contextStorage },
      env: { WARD_NAME: 'East', DB_PASSWORD: 'secret' },
    });
    api = await logIn(red, 'admin');
    await sendAll(port, adt('A1'), adt('A2'), adt('A3'), adt('A4'));
    await api.found({ state: 'done' }, 8);
  });
  after(() => Promise.all([red?.stop(), receiver?.close()]));

  it('compares with what was sent, starts from a copy of the context, and leaves no trace but the audit', async () => {
    const files = () => fs.readdirSync(red.userDir, { recursive: true }).sort();
    const before = files();
    const func = `
      const id = msg.hl7.controlId;
      if (id === 'A2') return null;
      if (id === 'A3') throw new Error('No ward');
      const known = [flow.get('seen'), context.get('own', 'other'), global.get('site'), env.get('WARD_NAME'), env.get('DB_' + 'PASSWORD')];
      if (id === 'A1') msg.payload.set('PID-8', known.join('/'));
      flow.set('seen', 99);
      return msg;`;
    const database = { id: 'db', type: 'postgresql', password: '${DB_PASSWORD}' };
    const [changed, dropped, failed, same] = await dryRun(flowsWith(func, database));
    assert.deepEqual(changed.outputs[0].differences, [{ path: 'PID-8', before: '', after: '4/kept/NORTH/East/' }]);
    const gist = ({ outcome, outcomeBefore, outputs }) => [outcomeBefore, outcome, ...outputs.map((one) => one.change)];
    assert.deepEqual([changed, dropped, failed, same].map(gist), [
      ['delivered', 'delivered', 'changed'],
      ['delivered', 'filtered', 'missing'],
      ['delivered', 'failed', 'missing'],
      ['delivered', 'delivered', 'same'],
    ]);
    assert.match(failed.error.detail, /No ward/);

    assert.deepEqual(receiver.ids(), ['A1', 'A2', 'A3', 'A4']);
    assert.equal((await api.search({})).length, 8);
    assert.deepEqual(files(), before);
    assert.doesNotMatch(red.log, /No ward/);
    const live = await api.call('GET', '../context/flow/tab/seen');
    assert.equal(live.body.msg, '4');
    const { entries } = await api.get(`audit?message=${changed.id}`);
    assert.deepEqual([entries[0].user, entries[0].action], ['admin', 'dryRun']);
  });

  it('needs the permissions to deploy and to read content', async () => {
    for (const user of ['viewer', 'builder']) {
      const { status } = await (await logIn(red, user)).call('POST', 'messages/dry-run', request(flowsWith('')));
      assert.equal(status, 401, user);
    }
  });

  it('refuses modules, bad flows and outbound messages before it starts', async () => {
    const codeOf = async (body) => (await api.call('POST', 'messages/dry-run', body)).body.code;
    const withModule = flowsWith('').map((node) => (node.id === 'map' ? { ...node, libs: [{ module: 'fs' }] } : node));
    assert.equal(await codeOf(request(withModule)), 'DRY_RUN_MODULES');
    assert.equal(await codeOf(request([{ id: 1 }])), 'BAD_FLOWS');
    assert.equal(await codeOf(request(flowsWith(''), { matching: { link: 'lab' } })), 'NO_START_NODE');
  });

  it('ends its process when the caller leaves, even in an endless loop', async () => {
    const marker = path.join(red.userDir, 'pid');
    const func = `fs.writeFileSync(${JSON.stringify(marker)}, String(process.pid)); for (;;);`;
    const libs = ['fs', 'process'].map((module) => ({ module, var: module }));
    const flows = flowsWith(func).map((node) => (node.id === 'map' ? { ...node, libs } : node));
    const left = new AbortController();
    const call = api.call('POST', 'messages/dry-run', request(flows, { allowModules: true }), {}, left.signal);
    const pid = await eventually(() => Number(fs.readFileSync(marker, 'utf8')));
    left.abort();
    await assert.rejects(call);
    await eventually(() => (assert.throws(() => process.kill(pid, 0), { code: 'ESRCH' }), true));
  });
});

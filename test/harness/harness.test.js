// Crash tests prove nothing unless the harness really kills, restarts and reports.
const assert = require('node:assert/strict');
const { connectPeer, eventually, listenPeer, loadFlow, mllp, startNodeRed, unloadFlow } = require('../support');

const flow = (suffix) => [
  { id: 'go', type: 'inject', payload: 'a', payloadType: 'str', props: [{ p: 'payload' }], wires: [['add']] },
  {
    id: 'add',
    type: 'function',
    func: `node.status({ text: 'seen' }); msg.payload += '${suffix}'; return msg;`,
    wires: [['end', 'show']],
  },
  { id: 'end', type: 'probe' },
  { id: 'show', type: 'debug', active: true, tosidebar: true },
];

describe('test harness', () => {
  describe('a real Node-RED', () => {
    let red;
    before(async () => (red = await startNodeRed()));
    beforeEach(() => red.deploy(flow('b')));
    after(() => red?.stop());

    it('reports messages, debug output and status', async () => {
      await red.inject('go');
      assert.equal((await red.probe('end').next()).payload, 'ab');
      assert.equal((await red.debug('show').next()).msg, 'ab');
      await eventually(() => red.status('add').text === 'seen');
    });

    it('keeps a partial deploy over a kill', async () => {
      await red.deploy(flow('c'), 'nodes');
      const { pid } = red;
      red.signal('SIGSTOP');
      await red.kill();
      assert.throws(() => process.kill(pid, 0), { code: 'ESRCH' });
      await red.start();
      await red.send('add', { payload: 'x' });
      assert.equal((await red.probe('end').next()).payload, 'xc');
    });

    it('names a node type that is missing', async () => {
      await assert.rejects(red.deploy([{ id: 'a', type: 'no-such-type', wires: [] }]), /no-such-type/);
    });
  });

  describe('an in-process flow', () => {
    afterEach(unloadFlow);

    it('reports messages and status', async () => {
      const nodes = [{ ...flow('b')[1], wires: [['end']] }, flow('b')[2]];
      const running = await loadFlow(nodes, { coreNodes: ['function/10-function'] });
      running.send('add', { payload: 'a' });
      assert.equal((await running.probe('end').next()).payload, 'ab');
      assert.equal(running.status('add').text, 'seen');
    });
  });

  describe('a scripted peer', () => {
    let server;
    before(async () => (server = await listenPeer()));
    after(() => server.close());

    it('reads whole frames, and tells silence from a closed connection', async () => {
      const client = await connectPeer(server.port);
      const accepted = await server.accept();
      await client.write(Buffer.concat([mllp('one'), mllp('two'), Buffer.from('\x0bhalf')]));
      assert.deepEqual([await accepted.readText(), await accepted.readText()], ['one', 'two']);
      await assert.rejects(accepted.readFrame({ timeout: 20 }), /Waited 20 ms/);
      client.end();
      await assert.rejects(accepted.readFrame(), /closed before/);
    });
  });
});

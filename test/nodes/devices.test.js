const assert = require('node:assert/strict');
const { connectPeer, eventually, freePort, listenPeer, startNodeRed } = require('../support');
const { consoleOf } = require('../support/console');
const { ack, field, msaOf, oru } = require('../support/messages');
const { ANALYSER_QUERY, ANALYSER_RESULT, DSR, QCK } = require('../lib/link/field');

describe('devices in Node-RED', () => {
  const IN = { id: 'in', type: 'hl7-mllp-in', link: 'lab', wires: [['seen'], []] };
  const OUT = { id: 'out', type: 'hl7-mllp-out', link: 'lab', wires: [['sent'], []] };
  let red, api, port, base, device;
  let stores = 0;

  async function deploy(nodes, link = {}) {
    port = link.port ?? (await freePort());
    base = [
      { id: 'store', type: 'hl7-store', path: `test-${++stores}.sqlite` },
      { id: 'lab', type: 'hl7-link', name: 'Analyser', store: 'store', port, ...link },
      { id: 'seen', type: 'probe' },
      { id: 'sent', type: 'probe' },
    ];
    await red.deploy([...base, ...nodes]);
  }
  const states = async () => (await api.get('links')).map(({ direction, state }) => `${direction} ${state}`).join();
  const reach = (state) => eventually(async () => (await states()) === `in ${state},out ${state}`);
  async function expectOrder(id) {
    assert.equal(field(await device.readText(), 'MSH-10'), id);
    await device.writeFrame(ack(`AA|${id}`));
  }

  before(async () => {
    red = await startNodeRed({ reuseThreads: true });
    api = consoleOf(red);
  });
  after(() => red?.stop());
  afterEach(() => device?.close());

  it('shows both directions in the routes, the metrics and the status, and obeys the console', async () => {
    await deploy([OUT, IN]);
    await reach('listening');
    for (const id of ['M1', 'M2']) await red.send('out', { payload: oru(id) });
    await eventually(() => red.status('out').text === 'listening (2)' && red.status('in').text === 'listening');
    await api.post('links/lab/suspend');
    await reach('suspended');
    assert.equal((await api.post('links/lab/skip')).waiting, 1);
    await api.post('links/lab/resume');
    device = await connectPeer(port);
    await expectOrder('M2');
    await reach('connected');

    const [tested] = await Promise.all([api.post('links/lab/test', { text: oru('T1') }), expectOrder('T1')]);
    const received = await api.post('links/lab/test', { text: oru('T2'), direction: 'in' });
    assert.deepEqual(
      [tested, received].map(({ replies }) => msaOf(replies[0].text)),
      ['AA|T1', 'AA|T2'],
    );
    assert.equal((await red.probe('seen').next()).hl7.controlId, 'T2');
    const metrics = String(await api.get('metrics'));
    assert.match(metrics, /messages_total\{id="lab",link="Analyser",direction="in",outcome="accepted"\} 1\n/);
    assert.match(metrics, /messages_total\{id="lab",link="Analyser",direction="out",outcome="accepted"\} 2\n/);
    assert.match(metrics, /hl7_queue_errors\{store="store",channel="out:lab",.*\} 1\n/);
  });

  for (const [name, wires] of [
    ['one ack node', [['ack'], ['ack']]],
    ['an ack node and mllp out', [['ack'], ['out']]],
  ]) {
    it(`answers a query with QCK and then DSR, through ${name}`, async () => {
      const func = `return ${JSON.stringify([QCK, DSR])}.map((payload) => ({ ...msg, payload }));`;
      await deploy([
        { ...IN, ackWhen: 'flow', wires: [['answer'], []] },
        { id: 'answer', type: 'function', func, outputs: 2, wires },
        { id: 'ack', type: 'hl7-ack', wires: [[]] },
        OUT,
      ]);
      device = await connectPeer(port);
      assert.deepEqual([await device.exchange(ANALYSER_QUERY), await device.readText()], [QCK, DSR]);
      await device.writeFrame(ack('AA|D1'));
      await api.found({ link: 'lab', state: 'done' }, 2);
      assert.deepEqual([device.unread.length, await api.search({ link: 'lab', state: 'error' })], [0, []]);
    });
  }

  it('keeps a result that came before it had an mllp in node, and gives it to the one that is added', async () => {
    const server = await listenPeer();
    try {
      await deploy([OUT], { port: server.port, role: 'client' });
      await (await server.accept()).writeFrame(ANALYSER_RESULT);
      const [{ id }] = await api.found({ link: 'lab', state: 'error' });
      await red.deploy([...base, OUT, IN], 'nodes');
      device = await server.accept();
      await api.post('messages/resend', { store: 'store', ids: [id] });
      assert.equal((await red.probe('seen').next()).payloadText, ANALYSER_RESULT);

      // The connection outlives an edit of the node that sends.
      await red.deploy([...base, { ...OUT, name: 'Orders' }, IN], 'nodes');
      await red.send('out', { payload: oru('M1') });
      await expectOrder('M1');
    } finally {
      await server.close();
    }
  });

  for (const [name, next] of [
    ['an ack node', ['ack']],
    ['no ack node', []],
  ]) {
    it(`does not tell a sender the address that a forwarder with ${name} could not reach`, async () => {
      const far = await freePort();
      await deploy([
        { ...IN, ackWhen: 'flow', wires: [['ask'], []] },
        { id: 'far', type: 'hl7-link', store: 'store', port: far },
        { id: 'ask', type: 'hl7-mllp-out', link: 'far', mode: 'request', timeout: 100, wires: [next, next] },
        { id: 'ack', type: 'hl7-ack', wires: [[]] },
      ]);
      await api.link('far', ({ state }) => state === 'down');
      device = await connectPeer(port);
      const nak = await device.exchange(oru('M1'));
      assert.match(nak, /\rMSA\|AR\|M1\|The receiving system did not answer in time\r/);
      assert.doesNotMatch(nak, new RegExp(`127\\.0\\.0\\.1|:${far}`));
    });
  }

  it('refuses to resend a frame that was cut short', async () => {
    await deploy([IN]);
    (await connectPeer(port)).socket.end(`\x0b${ANALYSER_RESULT.slice(0, -10)}`);
    const [{ id }] = await api.found({ link: 'lab', state: 'error' });
    const { skipped } = await api.post('messages/resend', { store: 'store', ids: [id] });
    assert.deepEqual(
      skipped.map(({ code }) => code),
      ['MAY_BE_INCOMPLETE'],
    );
  });
});

const assert = require('node:assert/strict');
const { ROUTES } = require('../../../dist/nodes/console/routes');
const { eventually, freePort, startNodeRed } = require('../../support');
const { adt, consoleOf, relayFlow, sendAll, startReceiver } = require('../../support/console');

describe("the console's link routes", () => {
  let red,
    api,
    lab,
    port,
    count = 0;

  /** Each test has a store of its own. */
  async function deploy(links = {}, more = []) {
    const store = { id: 'store', type: 'hl7-store', path: `test-${++count}.sqlite` };
    const own = { ward: { store: 'store', ...links.ward }, lab: { store: 'store', ...links.lab } };
    await red.deploy([store, ...relayFlow(port, lab.port, own), ...more]);
    await api.link('ward', ({ state }) => state === 'listening');
  }
  async function refusal(path, body = {}) {
    const { status, body: fault } = await api.call('POST', path, body);
    return `${status} ${fault.code}`;
  }

  before(async () => {
    red = await startNodeRed({ reuseThreads: true });
    api = consoleOf(red);
  });
  after(() => red?.stop());
  beforeEach(async () => ([port, lab] = [await freePort(), await startReceiver()]));
  afterEach(() => lab.close());

  it('has nothing to show before anything is deployed', async () => {
    const { links, queues, stores } = await api.get('overview');
    assert.deepEqual([links, queues, stores], [[], [], []]);
    assert.equal(await refusal('messages/search'), '404 NO_SUCH_STORE');
  });

  it('gives the state of working, unused and broken links', async () => {
    await deploy({}, [
      { id: 'spare', type: 'hl7-link', name: 'Spare', store: 'store' },
      { id: 'wrong', type: 'hl7-link', name: 'Wrong', port: 70000 },
    ]);
    await sendAll(port, adt('1'), adt('2', { name: 'BAD' }));
    const out = await api.link('lab', ({ errors, counts }) => errors === 1 && counts.failed === 1);
    assert.deepEqual([out.direction, out.state, out.peers], ['out', 'connected', [`127.0.0.1:${lab.port}`]]);
    assert.equal(
      out.rate.reduce((sum, part) => sum + part),
      2,
    );
    assert.equal((await api.link('spare')).state, 'unused');
    const wrong = await api.link('wrong');
    assert.equal(wrong.state, 'broken');
    assert.match(wrong.reason, /port/);
    const refusals = await Promise.all(['spare', 'wrong', 'none'].map((id) => refusal(`links/${id}/suspend`)));
    assert.deepEqual(refusals, ['409 LINK_UNUSED', '409 LINK_BROKEN', '404 NO_SUCH_LINK']);
  });

  it('suspends, skips the head that was seen, and resumes', async () => {
    await deploy();
    assert.equal(await refusal('links/lab/skip'), '409 QUEUE_EMPTY');
    assert.equal((await api.post('links/lab/suspend')).state, 'suspended');
    await sendAll(port, adt('1'), adt('2'), adt('3'));
    const { oldestId } = await api.link('lab', ({ waiting }) => waiting === 3);
    assert.equal((await api.post('links/lab/skip', { id: oldestId })).errors, 1);
    assert.equal(await refusal('links/lab/skip', { id: oldestId }), '409 STATE_CHANGED');
    assert.equal(await refusal('links/lab/test', { text: adt('T') }), '409 LINK_STOPPED');
    await api.post('links/lab/resume');
    await api.link('lab', ({ waiting }) => waiting === 0);
    assert.deepEqual(lab.ids(), ['2', '3']);
    const { entries } = await api.get('audit');
    assert.deepEqual(
      entries.map(({ action, name }) => `${action} ${name}`),
      ['resume Lab', 'skip Lab', 'suspend Lab'],
    );
  });

  it('resets a connection', async () => {
    await deploy();
    await sendAll(port, adt('1'));
    await api.link('lab', ({ counts }) => counts.accepted === 1);
    await api.post('links/lab/reset');
    await eventually(() => lab.peers[0].isClosed);
  });

  it('sets the sequence number', async () => {
    await deploy({ ward: { sequence: true } });
    assert.equal((await api.post('links/ward/sequence', { sequence: 7 })).sequence, 7);
    await sendAll(port, adt('1').replace('2.5.1', '2.5.1|7'));
    assert.equal((await api.link('ward')).sequence, 8);
    assert.equal(await refusal('links/ward/sequence', { sequence: -2 }), '400 BAD_REQUEST');
    assert.equal(await refusal('links/lab/sequence', { sequence: 1 }), '409 NOT_NUMBERED');
  });

  it("sends a test message out, and shows the peer's reply", async () => {
    await deploy();
    const good = await api.post('links/lab/test', { text: adt('T1').replaceAll('\r', '\n') });
    assert.deepEqual([good.replies[0].code, good.error, `${lab.received[0]}`], ['AA', undefined, adt('T1')]);
    const bad = await api.post('links/lab/test', { text: adt('T2', { name: 'BAD' }) });
    assert.deepEqual([bad.replies[0].code, bad.error.code], ['AE', 'NAK_RECEIVED']);
    assert.equal(await refusal('links/lab/test', { text: 'hello' }), '400 NO_MSH');
  });

  for (const [settings, codes] of [
    [{}, ['AA']],
    [{ framing: 'mllp2' }, ['AA']],
    [{ framing: 'hllp', idleTimeout: 60_000 }, ['AA']],
    [{ ackMode: 'enhanced' }, ['CA', 'AA']],
    [{ ackMode: 'none' }, []],
  ]) {
    it(`takes a test message in as from a sender, with ${JSON.stringify(settings)}`, async () => {
      await deploy({ ward: settings });
      const { replies, error } = await api.post('links/ward/test', {
        text: adt('T').replace('2.5.1', '2.5.1|||AL|AL'),
      });
      assert.deepEqual([replies.map(({ code }) => code), error], [codes, undefined]);
      await eventually(() => lab.ids().includes('T'));
      await api.link('ward', ({ peers }) => peers.length === 0);
    });
  }

  it('shows the NAK that a sender of the test message would get', async () => {
    await deploy({ ward: { sequence: true } });
    await api.post('links/ward/sequence', { sequence: 7 });
    const { replies, error } = await api.post('links/ward/test', { text: adt('T').replace('2.5.1', '2.5.1|9') });
    assert.deepEqual([replies[0].positive, error.code], [false, 'NAK_SENT']);
  });

  it('gives metrics whose labels are escaped', async () => {
    await deploy({ lab: { name: 'a "b"\\\nc' } });
    await sendAll(port, adt('1', { name: 'BAD' }));
    await api.link('lab', ({ counts }) => counts.failed === 1);
    const { headers, body } = await api.call('GET', 'metrics');
    assert.match(headers.get('Content-Type'), /^text\/plain;.*version=0\.0\.4/);
    const lines = `${body}`.split('\n');
    assert.equal(lines.pop(), '');
    const valid = /^(# (HELP|TYPE) \w+ .+|\w+\{(\w+="([^"\\]|\\[\\"n])*",?)+\} [\d.]+)$/;
    for (const line of lines) assert.match(line, valid);
    assert.equal(new Set(lines).size, lines.length);
    const name = String.raw`"a \"b\"\\\nc"`;
    assert.ok(lines.includes(`hl7_link_messages_total{id="lab",link=${name},direction="out",outcome="failed"} 1`));
    assert.ok(lines.includes(`hl7_queue_errors{store="store",channel="out:lab",name=${name},orphaned="false"} 1`));
  });

  it("refuses forms, and other sites' pages, on every route that is posted to", async () => {
    await deploy();
    for (const { path } of ROUTES.filter(({ method }) => method === 'post')) {
      const route = path.replace('/hl7/', '').replace(':id', 'lab');
      for (const type of ['application/x-www-form-urlencoded', 'text/plain', 'multipart/form-data']) {
        const { status, body } = await api.call('POST', route, {}, { 'Content-Type': type });
        assert.deepEqual([status, body.text], [400, 'The Content-Type must be application/json']);
      }
      assert.equal((await api.call('POST', route, {}, { 'Sec-Fetch-Site': 'cross-site' })).body.code, 'CROSS_SITE');
    }
    assert.equal(
      (await api.call('GET', 'messages/1/content', undefined, { 'Sec-Fetch-Site': 'cross-site' })).status,
      403,
    );
    assert.deepEqual((await api.get('audit')).entries, []);
  });

  it('still shows the links of a store that cannot be opened', async () => {
    await red.deploy([
      { id: 'store', type: 'hl7-store', path: 'settings.js/store.sqlite' },
      ...relayFlow(port, lab.port, { ward: { store: 'store' }, lab: { store: 'store' } }),
    ]);
    const { stores, links } = await api.get('overview');
    assert.deepEqual([stores[0].error.code, links.length], ['STORE_UNAVAILABLE', 2]);
    assert.equal(await refusal('messages/search'), '503 STORE_UNAVAILABLE');
    assert.match(`${await api.get('metrics')}`, /^hl7_store_up\{.*\} 0$/m);
  });
});

const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { eventually, listenPeer, tempDir, useNodeRed } = require('../../support');
const { fn, startFeed } = require('../../support/feed');
const { httpRequest, httpService } = require('../../support/http');
const { field, oru } = require('../../support/messages');
const { acknowledgingServer } = require('../../support/traffic');

const node = (id, type, more) => ({ id, name: id, type, wires: [[]], ...more });
const outcome = (id, value) => node(id, 'hl7-outcome', { outcome: value });
const exec = (code, useSpawn) =>
  node('first', 'exec', {
    command: `sh -c "exit ${code}"`,
    addpay: '',
    append: '',
    useSpawn,
    oldrc: 'false',
    wires: [['debug'], [], []],
  });
const choose = (property, propertyType, v) =>
  node('first', 'switch', {
    property,
    propertyType,
    rules: [{ t: 'eq', v, vt: 'str' }],
    outputs: 1,
    wires: [['sink']],
  });
const DEBUG = node('debug', 'debug', { wires: [] });
const SINK = node('sink', 'probe');
const THROWS = "throw new Error('no')";

describe('the outcome of a message', () => {
  const red = useNodeRed({ allCoreNodes: true });
  let service;
  before(async () => (service = await httpService((_, { url }) => Number(url.slice(1)))));
  after(() => service.stop());

  const post = (status, ...next) => httpRequest('first', service.url + status, next);
  const calling = (status) => [
    node('first', 'link call', { links: ['called'], wires: [['after']] }),
    node('called', 'link in', { links: [], wires: [['get']] }),
    httpRequest('get', service.url + status, ['back']),
    node('back', 'link out', { mode: 'return', links: [], wires: [] }),
    fn('after', 'return null'),
  ];
  const catching = (next) => node('catch', 'catch', { wires: [[next]] });

  // prettier-ignore
  const CASES = {
    'a request that succeeds': ['delivered at first', () => [post(200, 'debug'), DEBUG]],
    'a request that gets 500': ['HTTP_ERROR at first', () => [post(500)]],
    'a request that gets 400, with only a debug node after it': ['HTTP_ERROR at first', () => [post(400, 'debug'), DEBUG]],
    'a request that gets 404, which the flow deals with': ['filtered at after', () => [post(404, 'after'), fn('after', 'return null')]],
    'a request to what is no HTTP address': ['FLOW_ERROR at first', () => [httpRequest('first', 'ftp://127.0.0.1/')]],
    'a command that succeeds': ['delivered at first', () => [exec(0, 'false'), DEBUG]],
    'a command that fails': ['EXEC_FAILED at first', () => [exec(3, 'false'), DEBUG]],
    'a spawned command that fails': ['EXEC_FAILED at first', () => [exec(3, 'true'), DEBUG]],
    'a switch that drops it': ['filtered at first', () => [choose('topic', 'msg', 'ADT^A01'), SINK]],
    'a switch whose JSONata fails': ['FLOW_ERROR at first', () => [choose('$number(topic)', 'jsonata', '1'), SINK]],
    'a function that drops it, beside a debug node': ['filtered at drop', () => [fn('first', 'return msg', 'debug', 'drop'), fn('drop', 'return null', 'sink'), DEBUG, SINK]],
    'a function whose output was left open': ['unconfirmed at first', () => [fn('first', 'return msg')]],
    'a last function that awaits its work': ['delivered at first', () => [fn('first', 'await new Promise((done) => setTimeout(done, 1))')]],
    'a disabled debug node': ['delivered at sink', () => [fn('first', 'return msg', 'debug', 'sink'), { ...DEBUG, d: true }, SINK]],
    'a link out with a leftover id': ['delivered at sink', () => [node('first', 'link out', { mode: 'link', links: ['gone', 'here'] }), node('here', 'link in', { links: [], wires: [['sink']] }), SINK]],
    'a look-up through a link call, and then a filter': ['filtered at after', () => calling(200)],
    'a link call whose request gets 404, which the flow deals with': ['filtered at after', () => calling(404)],
    'a Catch node alone': ['FLOW_ERROR at first', () => [fn('first', THROWS), catching('sink'), SINK]],
    'a Catch node and an outcome': ['filtered at handled', () => [fn('first', THROWS), catching('handled'), outcome('handled', 'filtered')]],
    'a bad status and an outcome': ['delivered at ok', () => [post(409, 'ok'), outcome('ok', 'delivered')]],
    'an outcome in one branch, and a failure in another': ['FLOW_ERROR at bad', () => [fn('first', 'return msg', 'ok', 'bad'), outcome('ok', 'delivered'), fn('bad', THROWS)]],
    'an outcome read from the message': ['FLOW_VERDICT at said', () => [fn('first', "msg.hl7.outcome = 'failed'; return msg", 'said'), outcome('said', 'auto')]],
    'an outcome that is missing from the message': ['BAD_OUTCOME at first', () => [outcome('first', 'auto')]],
    'no outcome where one is required': ['NO_OUTCOME', () => [post(200)], { requireOutcome: true }],
    'a queue where an outcome is required': ['delivered at first', () => [node('first', 'hl7-queue-out')], { requireOutcome: true }],
  };
  for (const [name, [expected, nodes, inNode]] of Object.entries(CASES)) {
    it(`is "${expected}" after ${name}`, async () => {
      const feed = await startFeed(red, nodes(), { output: 'text', ...inNode });
      await feed.send('m1');
      assert.equal(await feed.ending('m1'), expected);
    });
  }

  it('can be searched for, and is counted in the routes and metrics', async () => {
    const route = {
      ...fn('first', 'return { a: [msg], b: [null, msg] }[msg.hl7.controlId[0]]'),
      outputs: 2,
      wires: [['sink'], ['tcp']],
    };
    const server = await listenPeer();
    const tcp = node('tcp', 'tcp out', { host: '127.0.0.1', port: server.port, beserver: 'client', wires: [] });
    const feed = await startFeed(red, [route, SINK, tcp], { output: 'text' });
    await feed.send('a1', 'b1', 'b2', 'c1', 'c2', 'c3');
    const metrics = await feed.ending('c3').then(async () => String(await feed.api.get('metrics')));
    const { counts } = await feed.api.link('lab');
    for (const [outcome, count] of Object.entries({ delivered: 1, unconfirmed: 2, filtered: 3 })) {
      await feed.api.found({ outcome }, count);
      assert.equal(counts[outcome], count);
      assert.match(metrics, new RegExp(`hl7_link_outcomes_total.*outcome="${outcome}"} ${count}\n`));
    }
    assert.equal(red.log.match(/UNCONFIRMED: .*"tcp" \(tcp out\).*Use a node that waits for an answer/g).length, 1);
    await server.close();
  });

  it('on an outbound link is unconfirmed unless a reply came', async () => {
    const ward = await acknowledgingServer();
    const sending = (ackMode) => [
      { id: `link-${ackMode}`, type: 'hl7-link', port: ward.port, ackMode },
      node(`to-${ackMode}`, 'hl7-mllp-out', { link: `link-${ackMode}` }),
    ];
    const feed = await startFeed(red, [
      fn('first', 'return msg', 'to-original', 'to-none'),
      ...sending('original'),
      ...sending('none'),
    ]);
    await feed.send('m1');
    for (const [link, outcome] of [
      ['link-original', 'delivered'],
      ['link-none', 'unconfirmed'],
    ]) {
      await feed.api.found({ link, outcome });
      await feed.api.link(link, ({ counts }) => counts[outcome] === 1);
    }
    await ward.close();
  });

  it('is an error with the findings, and is never retried, at a failure output with no wire', async () => {
    const validate = node('first', 'hl7-validate', { wires: [['sink'], []] });
    const feed = await startFeed(red, [validate, SINK], { ackWhen: 'flow', onFailure: 'retry' });
    const nak = await feed.exchange(oru('m1'));
    assert.equal(field(nak, 'MSA-1'), 'AE');
    assert.match(nak, /\rERR\|.*OBR/);
    assert.equal(await feed.ending('m1'), 'INVALID_MESSAGE at first');
    assert.match((await feed.api.get(`messages/${(await feed.stored('m1')).id}/content`)).errorDetail, /OBR/);
  });

  it("is an error if the file node's folder has vanished", async () => {
    const folder = tempDir();
    const file = node('first', 'file', {
      filename: path.join(folder, 'all.hl7'),
      filenameType: 'str',
      overwriteFile: 'false',
    });
    const feed = await startFeed(red, [file], { output: 'text' });
    await feed.send('m1');
    assert.equal(await feed.ending('m1'), 'delivered at first');
    fs.rmSync(folder, { recursive: true });
    await feed.send('m2', 'm3');
    for (const id of ['m2', 'm3']) assert.equal(await feed.ending(id), 'FLOW_ERROR at first');
  });

  it('is put right when a function that seemed finished sends or fails later', async () => {
    const keeps =
      "if (msg.payload) return void context.set(msg.hl7.controlId, msg); node.send(context.get('m1')); node.error('no', context.get('m2'))";
    const feed = await startFeed(red, [fn('first', keeps, 'sink'), SINK]);
    await feed.send('m1', 'm2');
    assert.equal(await feed.ending('m2'), 'filtered at first');
    await red.send('first', {});
    await feed.api.found({ controlId: 'm1', outcome: 'unconfirmed' });
    await feed.api.found({ controlId: 'm2', state: 'error' });
    assert.match(red.log, /UNCONFIRMED: .*Call node.done\(\)/);
  });

  for (const [how, func, inNode] of [
    ['with onFailure: retry', THROWS, { onFailure: 'retry' }],
    ['at the outcome retry', "msg.hl7.outcome = 'retry'; return msg"],
  ]) {
    it(`is open while the message is retried in order, unchanged, ${how}`, async () => {
      const failTwice = `msg.payload.set('MSH-5', msg.payload.get('MSH-5') + '+');
        context.set('tries', (context.get('tries') ?? 0) + 1);
        if (context.get('tries') < 3) { ${func} }
        msg.hl7.outcome = 'delivered'; return msg`;
      const nodes = [
        node('first', 'probe', { wires: [['work']] }),
        fn('work', failTwice, 'said'),
        outcome('said', 'auto'),
      ];
      const feed = await startFeed(red, nodes, { retryDelay: 5, ...inNode });
      await feed.send('m1', 'm2');
      assert.equal(await feed.ending('m2'), 'delivered at said');
      const seen = await red.probe('first').take(4);
      assert.deepEqual(
        seen.map(({ payloadText }) => payloadText),
        ['m1', 'm1', 'm1', 'm2'].map((id) => oru(id)),
      );
      assert.equal(new Set(seen.map(({ hl7 }) => hl7.key)).size, 2);
      await eventually(() => /MESSAGE_HELD: Message \d+ is being retried[^]*MESSAGE_RELEASED/.test(red.log));
    });
  }
});

const assert = require('node:assert/strict');
const { setTimeout: sleep } = require('node:timers/promises');
const { connectPeer, eventually, listenPeer } = require('../support');
const { consoleOf } = require('../support/console');
const { field, msaOf, oru } = require('../support/messages');
const { acknowledgingServer } = require('../support/traffic');
const { usePostgres } = require('./cluster');
const { inboundLink, outboundLink, usePair } = require('./pair');

describe('two instances on one store', () => {
  const cluster = usePostgres();
  const pair = usePair(cluster);
  const toClose = [];
  afterEach(() => Promise.all(toClose.splice(0).map((one) => one.close())));
  const closing = async (opening) => toClose[toClose.push(await opening) - 1];

  const receive = (next, settings) => ({
    id: 'in',
    type: 'hl7-mllp-in',
    link: 'lab',
    wires: [[next], []],
    ...settings,
  });
  const sendOn = { id: 'out', type: 'hl7-mllp-out', link: 'ward', wires: [[], []] };
  const connectToBoth = () => Promise.all(pair.instances.map(({ port }) => closing(connectPeer(port))));

  async function relay(settings, ...others) {
    const destination = await closing(acknowledgingServer());
    await pair.deploy([inboundLink(settings), outboundLink(destination.port), receive('out'), sendOn, ...others]);
    return destination;
  }

  async function assertArrived(destination, ids) {
    await eventually(() => destination.seen.length >= ids.length);
    assert.deepEqual(destination.ids(), ids);
  }

  it("create the tables together, and keep a sender's order as it goes from one to the other", async () => {
    const destination = await relay();
    const peers = await connectToBoth();
    const ids = Array.from({ length: 60 }, (_, index) => `M${index}`);
    for (const [index, id] of ids.entries()) assert.equal(msaOf(await peers[index % 2].exchange(oru(id))), `AA|${id}`);
    await assertArrived(destination, ids);
    assert.equal(destination.peers.length, 1);
    for (const { log } of pair.instances) assert.doesNotMatch(log, /STORE_FAILED/);
  });

  it('know a duplicate that the other received, and give it the same reply', async () => {
    const destination = await relay();
    const [one, other] = await connectToBoth();
    assert.equal(await one.exchange(oru('1')), await other.exchange(oru('1')));
    await other.exchange(oru('2'));
    await assertArrived(destination, ['1', '2']);
  });

  it('share one sequence number', async () => {
    const destination = await relay({ sequence: true });
    const [one, other] = await connectToBoth();
    const send = async (peer, id, number) => msaOf(await peer.exchange(oru(id, { 13: number })));
    assert.deepEqual([await send(one, 'a', 5), await send(other, 'b', 6)], ['AA|a|5', 'AA|b|6']);
    assert.match(await send(one, 'gap', 9), /^A[ER]\|gap\|7/);
    assert.match(await send(one, 'old', 6), /\|old\|7/);
    assert.equal(await send(other, 'c', 7), 'AA|c|7');
    await assertArrived(destination, ['a', 'b', 'c']);
  });

  it("give a sender the flow's answer, whichever runs the flow", async () => {
    const func = "if (msg.hl7.controlId.startsWith('bad')) throw new Error('no'); return msg;";
    await pair.deploy([
      inboundLink(),
      receive('judge', { ackWhen: 'flow' }),
      { id: 'judge', type: 'function', func, wires: [[]] },
    ]);
    for (const [index, peer] of (await connectToBoth()).entries()) {
      assert.equal(msaOf(await peer.exchange(oru(`good${index}`))), `AA|good${index}`);
      assert.equal(msaOf(await peer.exchange(oru(`bad${index}`))), `AE|bad${index}`);
    }
  });

  it('each get the reply to their own request, over the one connection', async () => {
    const destination = await closing(acknowledgingServer());
    await pair.deploy([
      outboundLink(destination.port),
      { ...sendOn, mode: 'request', wires: [['reply'], []] },
      { id: 'reply', type: 'probe' },
    ]);
    for (const red of pair.instances) await red.send('out', { payload: oru(red.name), mine: red.name });
    for (const red of pair.instances) {
      const { payloadText, mine } = await red.probe('reply').next();
      assert.deepEqual([msaOf(payloadText), mine], [`AA|${red.name}`, red.name]);
    }
    assert.equal(destination.peers.length, 1);
  });

  it('show the whole cluster in the console, whose actions work from the one that does not own the link', async () => {
    const destination = await relay();
    const owner = await pair.ownerOf('out:ward');
    const api = consoleOf(pair.otherThan(owner));
    await api.post('links/ward/suspend');
    await api.link(
      'ward',
      ({ instances }) => instances.length === 2 && instances.every(({ state }) => state === 'suspended'),
    );
    for (const [index, peer] of (await connectToBoth()).entries()) await peer.exchange(oru(`M${index}`));
    await api.link('lab', ({ counts }) => counts.accepted === 2);
    await api.link('ward', ({ waiting }) => waiting === 2);
    assert.deepEqual(destination.seen, []);
    await api.post('links/ward/resume');
    await assertArrived(destination, ['M0', 'M1']);
    const sender = await pair.ownerOf('out:ward');
    await api.link('ward', (link) => link.owner?.endsWith(`:${sender.pid}`));
    const standby = consoleOf(pair.otherThan(sender));
    const sent = await standby.found({ controlId: 'M0', state: 'done' }, 2);
    await standby.post('messages/resend', { ids: [sent.find(({ channel }) => channel === 'out:ward').id] });
    await assertArrived(destination, ['M0', 'M1', 'M0']);
  });

  it('call a feed silent only when it reaches neither of them', async () => {
    const alertSilence = 6000;
    await relay({ alertSilence });
    const [busy, idle] = pair.instances;
    const [peer, logged] = [await closing(connectPeer(busy.port)), idle.log.length];
    const until = Date.now() + alertSilence + 2000;
    for (let number = 0; Date.now() < until; await sleep(100)) await peer.exchange(oru(`M${++number}`));
    assert.doesNotMatch(idle.log.slice(logged), /FEED_SILENT/);
    await eventually(() => idle.log.includes('FEED_SILENT', logged));
  });

  it('answer with NAKs while the database is away, alert once, and resume', async () => {
    const alerts = [
      { id: 'watch', type: 'hl7-recourse', link: 'lab', emit: 'alerts', wires: [['alert']] },
      { id: 'alert', type: 'probe' },
    ];
    const destination = await relay({}, ...alerts);
    const peers = await connectToBoth();
    await peers[0].exchange(oru('before'));
    const logged = pair.instances.map(({ log }) => log.length);
    await cluster.server.stop();
    for (const peer of [...peers, ...peers, ...peers])
      assert.equal(msaOf(await peer.exchange(oru('during'))), 'AR|during');
    await cluster.server.start();
    for (const [index, red] of pair.instances.entries()) {
      await red.probe('alert').take(2);
      assert.equal(msaOf(await peers[index].exchange(oru('during'))), 'AA|during');
    }
    await assertArrived(destination, ['before', 'during']);
    for (const [index, red] of pair.instances.entries()) {
      assert.deepEqual(
        red.probe('alert').all.map(({ topic }) => topic),
        ['STORE_FAILED', 'STORE_BACK'],
      );
      assert.deepEqual(red.log.slice(logged[index]).match(/STORE_[A-Z]+/g), ['STORE_FAILED', 'STORE_BACK']);
      assert.ok(!red.log.includes(pair.place.password) && !red.log.includes('TESTER'));
    }
  });

  it('dial one at a time for an inbound link, and deliver again what the dead one had in its flow', async () => {
    const source = await closing(listenPeer());
    const hold = {
      id: 'hold',
      type: 'function',
      func: 'node.send(msg); if (msg.hl7.redelivered) node.done();',
      wires: [['seen']],
    };
    await pair.deploy([
      inboundLink({ role: 'client', port: source.port }),
      receive('hold'),
      hold,
      { id: 'seen', type: 'probe' },
    ]);
    await (await source.accept()).exchange(oru('unfinished'));
    const [worker, dialler] = [await pair.ownerOf('in:lab'), await pair.ownerOf('dial:lab')];
    assert.equal((await worker.probe('seen').next()).hl7.redelivered, false);
    assert.equal(source.peers.length, 1);
    await worker.kill();
    const again = await pair.otherThan(worker).probe('seen').next();
    assert.deepEqual([field(again.payloadText, 'MSH-10'), again.hl7.redelivered], ['unfinished', true]);
    if (dialler !== worker) await Promise.all([worker.start(), dialler.kill()]);
    assert.equal(msaOf(await (await source.accept()).exchange(oru('next'))), 'AA|next');
  });
});

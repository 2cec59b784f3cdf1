const assert = require('node:assert/strict');
const path = require('node:path');
const { eventually, useNodeRed } = require('../../support');
const { fn, startFeed } = require('../../support/feed');
const { field, oru } = require('../../support/messages');

const old = (code, wires = [['sink']]) => ({ id: 'first', name: 'Relic', type: 'old', code, wires });
const SINK = { id: 'sink', name: 'sink', type: 'probe' };
const NEVER = 2 ** 31 - 1;

describe('a node that never calls done', () => {
  const red = useNodeRed({ settings: { nodesDir: path.join(__dirname, 'old-node') } });
  const arrived = async (count) => (await red.probe('sink').take(count)).map(({ hl7 }) => hl7.controlId);

  for (const [how, code, wires] of [
    ['with the message', "setTimeout(() => this.error('no', msg), 50)"],
    ['without it', "setTimeout(() => this.error('no'), 50)"],
    ['at once', "this.error('no')"],
    ['and has no output', "setTimeout(() => this.error('no', msg), 50)", []],
  ]) {
    it(`earns its sender a NAK if it fails ${how}`, async () => {
      const feed = await startFeed(red, [old(code, wires), SINK], { ackWhen: 'flow' });
      assert.equal(field(await feed.exchange(oru('m1')), 'MSA-1'), 'AE');
      assert.equal(await feed.ending('m1'), 'FLOW_ERROR at Relic');
    });
  }

  it('keeps the order through a look-up that takes its time', async () => {
    const feed = await startFeed(red, [old("setTimeout(() => this.send(msg), id === 'm1' ? 100 : 1)"), SINK]);
    await feed.send('m1', 'm2', 'm3');
    assert.deepEqual(await arrived(3), ['m1', 'm2', 'm3']);
  });

  it('has delivered once it answers, even to an output with no wire', async () => {
    const feed = await startFeed(red, [old('if (id) this.held.push(msg); else this.send(this.held.shift())', [[]])]);
    await feed.send('m1', 'm2');
    await feed.api.found({ state: 'queued' }, 2);
    await red.send('first', {});
    assert.equal(await feed.ending('m1'), 'delivered at Relic');
    assert.equal((await feed.stored('m2')).state, 'queued');
  });

  it('keeps its pace as a filter that decides at once', async () => {
    const ids = Array.from({ length: 30 }, (_, index) => `m${index}`);
    const feed = await startFeed(red, [old("if (id.endsWith('0')) this.send({ payload: id })"), SINK], {
      confirmTimeout: NEVER,
    });
    await feed.send(...ids);
    assert.deepEqual([await feed.ending('m20'), await feed.ending('m29')], ['delivered at sink', 'filtered at Relic']);
    assert.doesNotMatch(red.log, /UNCONFIRMED/);
  });

  it('is waited for from then on, once it has answered late for the first time', async () => {
    const code = "if (id === 'm1') this.send(msg); else if (id) this.held.push(msg); else this.send(this.held.shift())";
    const feed = await startFeed(red, [old(code), SINK]);
    await feed.send('m1', 'm2');
    await feed.ending('m2');
    await red.send('first', {});
    await feed.api.found({ controlId: 'm2', outcome: 'unconfirmed' });
    await feed.send('m3');
    await feed.api.link('lab', ({ waiting }) => waiting === 1);
    await red.send('first', {});
    assert.equal(await feed.ending('m3'), 'delivered at sink');
  });

  it('leaves messages unconfirmed at the time limit, with one warning, and a late error still counts', async () => {
    const feed = await startFeed(red, [old("if (id) this.held.push(msg); else this.error('no', this.held[0])"), SINK], {
      confirmTimeout: 50,
    });
    await feed.send('m1', 'm2');
    assert.deepEqual(
      [await feed.ending('m1'), await feed.ending('m2')],
      ['unconfirmed at Relic', 'unconfirmed at Relic'],
    );
    assert.equal(red.log.match(/UNCONFIRMED: .*"Relic" \(old\).*Use a node that does/g).length, 1);
    await red.send('first', {});
    await feed.api.found({ controlId: 'm1', state: 'error' });
  });

  it('is waited for again after the time limit only if it starts some work', async () => {
    const code = "if (id === 'slow') setTimeout(() => this.error('no', msg), 20)";
    const feed = await startFeed(red, [old(code), SINK], { confirmTimeout: 1000, ackWhen: 'flow' });
    const codes = [];
    for (const id of ['m1', 'm2', 'slow']) codes.push(field(await feed.exchange(oru(id)), 'MSA-1'));
    assert.deepEqual(codes, ['AR', 'AA', 'AE']);
    assert.equal(await feed.ending('m2'), 'unconfirmed at Relic');
  });

  it('as a core switch, loses none of many messages that wait in it', async () => {
    const split = fn('first', 'return [Array.from({ length: 50 }, (_, index) => ({ ...msg, index }))]', 'switch');
    const rules = [{ t: 'eq', v: '49', vt: 'num' }];
    const choose = { id: 'switch', type: 'switch', property: 'index', rules, outputs: 1, wires: [['last']] };
    const feed = await startFeed(red, [split, choose, fn('last', "throw new Error('no')")], { ackWhen: 'flow' });
    assert.equal(field(await feed.exchange(oru('m1')), 'MSA-1'), 'AE');
    await eventually(() => red.log.includes('went to the error queue'));
  });
});

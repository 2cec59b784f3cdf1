const assert = require('node:assert/strict');
const { eventually, useNodeRed } = require('../../support');
const { fn, startFeed } = require('../../support/feed');

const node = (id, type, more) => ({ id, name: id, type, wires: [[]], ...more });
const SINK = node('sink', 'probe');

describe('a message that cannot go on', () => {
  const red = useNodeRed();
  const arrived = async (count) => (await red.probe('sink').take(count)).map(({ hl7 }) => hl7.controlId);

  describe('waits with an alert, until a deploy mends the flow, if the next node', () => {
    // prettier-ignore
    const CASES = {
      'is disabled': [/"first" is disabled/, [{ ...fn('first', 'return msg', 'sink'), d: true }]],
      'is missing': [/The node after "in" is missing/, []],
      'has a syntax error': [/"first" did not start/, [fn('first', 'return msg)', 'sink')]],
      'gave up on its settings': [/"first" did not start/, [node('first', 'switch', { property: '(', propertyType: 'jsonata', rules: [] })]],
      'is ours, and has no config node': [/"first" did not start/, [node('first', 'hl7-mllp-out', { link: 'gone' })]],
      'is behind a link to a disabled flow': [/"there" is on a disabled flow/, [
        node('first', 'link out', { mode: 'link', links: ['there'] }),
        { id: 'off', type: 'tab', disabled: true },
        node('there', 'link in', { z: 'off', links: ['first'] }),
      ]],
      'is disabled inside a subflow': [/"inner" is disabled/, [
        { id: 'sub', type: 'subflow', in: [{ wires: [{ id: 'inner' }] }], out: [] },
        { ...fn('inner', 'return msg'), z: 'sub', d: true },
        node('first', 'subflow:sub'),
      ]],
    };
    for (const [name, [cause, nodes]] of Object.entries(CASES)) {
      it(name, async () => {
        const feed = await startFeed(red, [...nodes, SINK]);
        await feed.send('m1', 'm2');
        const { alerts, waiting } = await feed.api.link('lab', ({ alerts }) => alerts.length > 0);
        assert.deepEqual([alerts[0].code, waiting], ['MESSAGE_HELD', 2]);
        assert.match(alerts[0].text, cause);
        await feed.deploy([fn('first', 'return msg', 'sink'), SINK], 'nodes');
        assert.deepEqual(await arrived(2), ['m1', 'm2']);
      });
    }
  });

  const hold = (timeout, next = 'sink') =>
    node('hold', 'delay', { pauseType: 'delay', timeout, timeoutUnits: 'milliseconds', wires: [[next]] });

  it('passes a filter node again when it is redelivered', async () => {
    const filter = node('first', 'rbe', { func: 'rbe', property: 'hl7.type', wires: [['seen']] });
    const nodes = (timeout) => [filter, node('seen', 'probe', { wires: [['hold']] }), hold(timeout), SINK];
    const feed = await startFeed(red, nodes(600_000));
    await feed.send('m1', 'm2');
    await red.probe('seen').next();
    await feed.deploy(nodes(1), 'nodes');
    assert.deepEqual(await arrived(1), ['m1']);
    assert.equal(await feed.ending('m2'), 'filtered at first');
  });

  describe('is queued once when it is retried', () => {
    const queue = (id) => node(id, 'hl7-queue-out', { queue: 'q' });
    const make = "const make = (note) => ({ ...msg, payload: msg.payload.toString() + 'NTE|1||' + note + '\\r' });";
    // prettier-ignore
    const CASES = {
      'with another patient ID': [['a'], "msg.payload.set('PID-3.1', `P${tries}`); node.send(make('a'))"],
      'with another type': [['a'], "msg.payload.set('MSH-9.2', `R0${tries}`); node.send(make('a'))"],
      'by another route': [['a'], "msg.payload.set('MSH-5', `${tries}`); node.send(tries === 1 ? make('a') : [null, make('a')])"],
      'and the rest of its outputs follow': [['a', 'b', 'c'], "msg.payload.set('PID-3.1', `P${tries}`); node.send([['a', 'b', 'c'].slice(0, tries === 1 ? 1 : 3).map(make)])"],
      'and its outputs come in another order': [['a', 'b'], "node.send([(tries === 1 ? ['a'] : ['b', 'a']).map(make)])"],
    };
    for (const [name, [notes, sends]] of Object.entries(CASES)) {
      it(name, async () => {
        const func = `const tries = (context.get(msg.hl7.key) ?? 0) + 1; context.set(msg.hl7.key, tries); ${make}
          ${sends}; if (tries < 3) throw new Error('Not yet')`;
        const first = { ...fn('first', func), outputs: 2, wires: [['a'], ['b']] };
        const taker = node('take', 'hl7-queue-in', { queue: 'q', wires: [['sink']] });
        const feed = await startFeed(red, [first, queue('a'), queue('b'), taker, SINK], {
          onFailure: 'retry',
          retryDelay: 1,
        });
        await feed.send('m1');
        assert.match(await feed.ending('m1'), /^delivered/);
        await feed.api.found({ channel: 'queue:q', state: 'done' }, notes.length);
        await eventually(() => red.probe('sink').all.length === notes.length);
        assert.deepEqual(
          red.probe('sink').all.map(({ payload }) => payload.at(-2)),
          notes,
        );
      });
    }
  });
});

const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { connectPeer, eventually, freePort, startNodeRed, tempDir } = require('../support');
const { field, msaOf, oru } = require('../support/messages');

const fn = (id, func, next = 'gate', more) => ({
  id,
  name: id,
  type: 'function',
  func,
  outputs: 1,
  wires: [[next]],
  ...more,
});
const delay = (id, next, timeout = 20) => ({
  id,
  name: id,
  type: 'delay',
  pauseType: 'delay',
  timeout,
  timeoutUnits: 'milliseconds',
  outputs: 1,
  wires: [[next]],
});
const SPLIT = { type: 'split', splt: ',', spltType: 'str', arraySplt: 1, arraySpltType: 'len' };

/** Third-party nodes: one from before `done` existed, and one that throws. */
const OTHER_NODES = `module.exports = (RED) => {
  RED.nodes.registerType('old', function (config) { RED.nodes.createNode(this, config); this.on('input', (msg) => this.send(msg)); });
  RED.nodes.registerType('throws', function (config) { RED.nodes.createNode(this, config); this.on('input', (msg, send, done) => { throw new Error('no'); }); });
};`;

describe('following a message through a flow', () => {
  let red, port, peer;
  let sent = 0;

  before(async () => {
    const nodesDir = tempDir();
    fs.writeFileSync(path.join(nodesDir, 'others.js'), OTHER_NODES);
    const forms = ['old', 'throws'].map((type) => `<script type="text/html" data-template-name="${type}"></script>`);
    fs.writeFileSync(path.join(nodesDir, 'others.html'), forms.join(''));
    red = await startNodeRed({ settings: { nodesDir }, reuseThreads: true });
  });
  after(() => red.stop());
  afterEach(() => peer?.close());

  /** The flow's first node is `first`. `gate` lets a message through only after a pause, and counts it in `end`. */
  function flowOf(nodes, inNode) {
    return [
      { id: `link${port}`, type: 'hl7-link', port },
      { id: 'in', type: 'hl7-mllp-in', link: `link${port}`, ackWhen: 'flow', wires: [['first'], []], ...inNode },
      ...nodes,
      delay('gate', 'end', 60),
      { id: 'end', type: 'probe' },
    ];
  }

  async function start(nodes, inNode) {
    port = await freePort();
    await red.deploy(flowOf(nodes, inNode));
    peer = await connectPeer(port);
    const before = red.probe('end').all.length;
    return () => red.probe('end').all.slice(before);
  }

  const send = async () => field(await peer.exchange(oru(`m${++sent}`)), 'MSA-1');

  const SUBFLOW = [
    {
      id: 'sub',
      type: 'subflow',
      name: 'sub',
      in: [{ wires: [{ id: 'inner' }] }],
      out: [{ wires: [{ id: 'inner', port: 0 }] }],
    },
    { ...delay('inner'), z: 'sub', wires: [[]] },
    { id: 'first', type: 'subflow:sub', wires: [['gate']] },
  ];
  const rule = { property: 'hl7.type', propertyType: 'msg', checkall: 'true', outputs: 1 };

  // The ACK comes when the flow is finished, so by then every copy must have reached the end.
  const FLOWS = {
    'a plain function': [1, [fn('first', 'return msg')]],
    'an async function': [1, [fn('first', 'await new Promise((r) => setTimeout(r, 30)); return msg')]],
    'a function that sends from a timer and calls done': [
      1,
      [fn('first', 'setTimeout(() => { node.send(msg); node.done(); }, 30)')],
    ],
    'a function that drops it': [0, [fn('first', 'return null')]],
    'a function that returns a new object': [1, [fn('first', 'return { payload: 1 }')]],
    'a function that makes three': [3, [fn('first', 'return [[msg, { payload: 2 }, { payload: 3 }]]')]],
    'a change node that deletes msg.hl7': [
      1,
      [{ id: 'first', type: 'change', rules: [{ t: 'delete', p: 'hl7', pt: 'msg' }], wires: [['gate']] }],
    ],
    'a switch': [
      1,
      [{ id: 'first', type: 'switch', ...rule, rules: [{ t: 'eq', v: 'ORU', vt: 'str' }], wires: [['gate']] }],
    ],
    'a switch with JSONata': [
      1,
      [
        {
          id: 'first',
          type: 'switch',
          ...rule,
          rules: [{ t: 'jsonata_exp', v: 'hl7.type = "ORU"', vt: 'jsonata' }],
          wires: [['gate']],
        },
      ],
    ],
    'a switch that drops it': [
      0,
      [{ id: 'first', type: 'switch', ...rule, rules: [{ t: 'eq', v: 'ADT', vt: 'str' }], wires: [['gate']] }],
    ],
    'a filter': [1, [{ id: 'first', type: 'rbe', func: 'rbe', property: 'hl7.id', wires: [['gate']] }]],
    'a split of a new object': [
      3,
      [fn('first', "return { payload: 'a,b,c' }", 'split'), { id: 'split', ...SPLIT, wires: [['gate']] }],
    ],
    'a split and a join': [
      1,
      [
        fn('first', "msg.payload = 'a,b,c'; return msg", 'split'),
        { id: 'split', ...SPLIT, wires: [['pause']] },
        delay('pause', 'join'),
        { id: 'join', type: 'join', mode: 'auto', wires: [['gate']] },
      ],
    ],
    'link nodes': [
      2,
      [
        { id: 'first', type: 'link out', mode: 'link', links: ['a', 'b'] },
        { id: 'a', type: 'link in', links: ['first'], wires: [['gate']] },
        { id: 'b', type: 'link in', links: ['first'], wires: [['pause']] },
        delay('pause', 'gate'),
      ],
    ],
    'a link call': [
      1,
      [
        { id: 'first', type: 'link call', links: ['called'], timeout: '10', wires: [['gate']] },
        { id: 'called', type: 'link in', links: [], wires: [['pause']] },
        delay('pause', 'back'),
        { id: 'back', type: 'link out', mode: 'return', links: [] },
      ],
    ],
    'a subflow': [1, SUBFLOW],
    'a Complete node': [
      1,
      [fn('first', 'return null'), { id: 'complete', type: 'complete', scope: ['first'], wires: [['gate']] }],
    ],
    'an old node that never calls done': [1, [{ id: 'first', name: 'Relic', type: 'old', wires: [['gate']] }]],
  };
  for (const [name, [copies, nodes]] of Object.entries(FLOWS)) {
    it(`finishes only when the last copy is through: ${name}`, async () => {
      const arrived = await start(nodes);
      for (const round of [1, 2]) {
        assert.equal(await send(), 'AA');
        // The probe's reports and this reply travel the same channel, in order.
        await red.send('in', {});
        assert.equal(arrived().length, round * copies);
      }
    });
  }

  it('has known how each of those ended', () => assert.doesNotMatch(red.log, /UNCONFIRMED/));

  const FAILURES = {
    'a function that throws': [fn('first', "throw new Error('TESTER has no ward')")],
    'a function that reports an error with the message': [fn('first', "node.error('TESTER has no ward', msg)")],
    'a function that returns text in place of a message': [fn('first', 'return msg.payload.toString()')],
    'an error that a Catch node handles': [
      fn('first', "throw new Error('TESTER')"),
      { id: 'catch', type: 'catch', scope: null, wires: [['gate']] },
    ],
    'a node that lets an exception through': [{ id: 'first', name: 'first', type: 'throws' }],
    'a link call that times out': [
      { id: 'first', name: 'first', type: 'link call', links: ['called'], timeout: '0.05' },
      { id: 'called', type: 'link in', links: [], wires: [['gate']] },
    ],
  };
  for (const [name, nodes] of Object.entries(FAILURES)) {
    it(`fails the message, naming the node: ${name}`, async () => {
      const follower = { id: 'errors', type: 'hl7-queue-in', source: 'errors', wires: [['failed']] };
      await start([...nodes, follower, { id: 'failed', type: 'probe' }]);
      const nak = await peer.exchange(oru(`m${++sent}`));
      assert.equal(msaOf(nak), `AE|m${sent}`);
      assert.doesNotMatch(nak, /TESTER/);
      const { hl7 } = await red.probe('failed').next();
      assert.deepEqual([hl7.controlId, hl7.error.code, hl7.error.node], [`m${sent}`, 'FLOW_ERROR', 'first']);
    });
  }

  it('delivers again, in order and marked, what a partial redeploy took from a node', async () => {
    const stored = { ackWhen: 'stored', inFlight: 2 };
    const arrived = await start(
      [{ id: 'first', type: 'probe', wires: [['hold']] }, delay('hold', 'gate', 600_000)],
      stored,
    );
    const first = sent + 1;
    for (let count = 0; count < 3; count++) await send();
    await red.probe('first').take(2);
    await red.deploy(
      flowOf([{ id: 'first', type: 'probe', wires: [['hold']] }, delay('hold', 'gate', 1)], stored),
      'nodes',
    );
    await eventually(() => arrived().length === 3);
    assert.deepEqual(
      arrived().map(({ hl7 }) => [hl7.controlId, hl7.redelivered]),
      [
        [`m${first}`, true],
        [`m${first + 1}`, true],
        [`m${first + 2}`, false],
      ],
    );
  });

  it('stops the old copy of a message that is delivered again', async () => {
    const nodes = [{ id: 'first', type: 'probe', wires: [['hold']] }, delay('hold', 'gate', 600_000)];
    const arrived = await start(nodes, { ackWhen: 'stored' });
    const copies = () => red.probe('first').all.filter(({ hl7 }) => hl7.controlId === `m${sent}`).length;
    await send();
    await eventually(() => copies() === 1);
    await red.deploy(flowOf(nodes, { ackWhen: 'stored', name: 'edited' }), 'nodes');
    await eventually(() => copies() === 2);
    await eventually(async () => (await red.send('hold', { flush: true }), arrived().length > 0));
    await red.send('gate', { flush: true });
    assert.deepEqual(
      arrived().map(({ hl7 }) => hl7.redelivered),
      [true],
    );
  });

  it('raises one alert that names a node which holds a message for long', async () => {
    await start([{ ...delay('first', 'gate', 600_000), name: 'Slow lane' }], { ackWhen: 'stored', holdAlert: 50 });
    await send();
    await eventually(() => red.status('in').fill === 'yellow' && /MESSAGE_HELD/.test(red.log));
    await red.send('first', { flush: true });
    await eventually(() => /MESSAGE_RELEASED/.test(red.log));
    assert.equal(red.log.match(/MESSAGE_HELD: The node "Slow lane" has held message \d+/g).length, 1);
  });

  it('leaves alone a message that moves while a deploy stops other nodes', async () => {
    const slowToStop = (name) => fn('other', '', 'gate', { name, finalize: "global.get('release')?.()" });
    const waiting = fn('first', "await new Promise((release) => global.set('release', release)); return msg");
    const arrived = await start([{ id: 'seen', type: 'probe', wires: [['first']] }, waiting, slowToStop('old')], {
      ackWhen: 'stored',
      wires: [['seen'], []],
    });
    await send();
    await red.probe('seen').next();
    await sleep(200);
    await red.deploy(
      flowOf([{ id: 'seen', type: 'probe', wires: [['first']] }, waiting, slowToStop('new')], {
        ackWhen: 'stored',
        wires: [['seen'], []],
      }),
      'nodes',
    );
    await eventually(() => arrived().length === 1);
    assert.equal(arrived()[0].hl7.redelivered, false);
  });

  it('empties a join of the old copies of messages that are delivered again', async () => {
    const join = {
      id: 'join',
      type: 'join',
      mode: 'custom',
      build: 'array',
      property: 'payload',
      count: '3',
      wires: [['gate']],
    };
    const first = { ...fn('first', 'msg.payload = msg.hl7.controlId; return msg'), wires: [['join', 'parts']] };
    const nodes = [first, join, { id: 'parts', type: 'probe' }];
    const stored = { ackWhen: 'stored', inFlight: 3 };
    const arrived = await start(nodes, stored);
    const ids = [];
    while (ids.length < 2) ids.push(await send().then(() => `m${sent}`));
    await red.probe('parts').take(2);
    await red.deploy(flowOf(nodes, { ...stored, name: 'edited' }), 'nodes');
    peer = await connectPeer(port);
    ids.push(await send().then(() => `m${sent}`));
    assert.deepEqual((await eventually(() => arrived()[0])).payload, ids);
  });

  it('lets a join gather several messages when more may be in flight', async () => {
    const join = {
      id: 'join',
      type: 'join',
      mode: 'custom',
      build: 'array',
      property: 'payload',
      count: '3',
      wires: [['gate']],
    };
    const arrived = await start([fn('first', 'msg.payload = msg.hl7.controlId; return msg', 'join'), join], {
      ackWhen: 'stored',
      inFlight: 3,
    });
    const ids = [];
    while (ids.length < 6) ids.push(await send().then(() => `m${sent}`));
    await eventually(() => arrived().length === 2);
    assert.deepEqual(
      arrived().map(({ payload }) => payload),
      [ids.slice(0, 3), ids.slice(3)],
    );
  });

  it('delivers all the parts of a join again if its result is lost, and fails them all if it fails', async () => {
    const join = {
      id: 'join',
      type: 'join',
      mode: 'custom',
      build: 'array',
      property: 'payload',
      count: '2',
      wires: [['joined']],
    };
    const nodes = (after) => [
      fn('first', 'msg.payload = msg.hl7.controlId; return msg', 'join'),
      join,
      { id: 'joined', type: 'probe', wires: [['after']] },
      after,
      { id: 'errors', type: 'hl7-queue-in', source: 'errors', wires: [['failed']] },
      { id: 'failed', type: 'probe' },
    ];
    const stored = { ackWhen: 'stored', inFlight: 2 };
    await start(nodes(delay('after', 'gate', 600_000)), stored);
    const ids = [];
    while (ids.length < 2) ids.push(await send().then(() => `m${sent}`));
    assert.deepEqual((await red.probe('joined').next()).payload, ids);
    await red.deploy(flowOf(nodes(fn('after', "throw new Error('no')")), stored), 'nodes');
    assert.deepEqual((await red.probe('joined').next()).payload, ids);
    const failed = () => red.probe('failed').all.map(({ hl7 }) => hl7.controlId);
    await eventually(() => ids.every((id) => failed().includes(id)));
  });
});

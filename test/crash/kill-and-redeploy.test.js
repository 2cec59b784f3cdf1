const assert = require('node:assert/strict');
const { setTimeout: sleep } = require('node:timers/promises');
const { eventually, freePort, listenPeer, startNodeRed } = require('../support');
const { oru } = require('../support/messages');
const { acknowledgingServer, sendPersistently } = require('../support/traffic');

const SENDERS = ['A', 'B', 'C', 'D'];

/** mllp in → function → delay → two destinations. `edits` counts changes to single nodes. */
function flowOf(port, destinations, { ackWhen = 'stored', edits = {} } = {}) {
  const delay = {
    pauseType: 'random',
    randomFirst: '1',
    randomLast: '8',
    randomUnits: 'milliseconds',
    timeout: '1',
    timeoutUnits: 'milliseconds',
  };
  const nodes = [
    { id: 'source', type: 'hl7-link', port },
    { id: 'in', type: 'hl7-mllp-in', link: 'source', ackWhen, wires: [['map'], []] },
    { id: 'map', type: 'function', func: "msg.payload.set('PID-8', 'U'); return msg;", outputs: 1, wires: [['delay']] },
    { id: 'delay', type: 'delay', ...delay, outputs: 1, wires: [['out0', 'out1']] },
    ...destinations.flatMap((destination, index) => [
      { id: `link${index}`, type: 'hl7-link', port: destination.port },
      { id: `out${index}`, type: 'hl7-mllp-out', link: `link${index}`, wires: [[], []] },
    ]),
  ];
  return nodes.map((node) => ({ ...node, name: `${node.id} ${edits[node.id] ?? 0}` }));
}

/** Keeps the senders at work while `disturb` runs. Resolves to each one's acknowledged control IDs. */
async function underLoad(port, destinations, disturb) {
  let running = true;
  const sending = SENDERS.map((sender) => {
    let count = 0;
    return sendPersistently(port, () => running && oru(`${sender}${++count}`, { sender }));
  });
  const progress = async () => {
    const before = destinations.map(({ seen }) => seen.length);
    await eventually(() => destinations.every(({ seen }, index) => seen.length > before[index] + 20));
  };
  try {
    await disturb(progress);
  } finally {
    running = false;
  }
  return Promise.all(sending);
}

/** Returns the number of repeats. Each must be the last message of one connection and the first of the next. */
async function checkDelivery({ seen, ids }, acknowledged) {
  await eventually(() => new Set(ids()).size >= acknowledged.flat().length, { timeout: 200_000 });
  const isRepeat = ({ id, connection }, index) =>
    id === seen[index - 1]?.id && connection !== seen[index - 1].connection;
  const once = seen.filter((one, index) => !isRepeat(one, index)).map(({ id }) => id);
  for (const [index, sender] of SENDERS.entries()) {
    assert.deepEqual(
      once.filter((id) => id.startsWith(sender)),
      acknowledged[index],
    );
  }
  assert.ok(seen.every(({ text }) => text.includes('TESTER^ALEX|||U\r')));
  return seen.length - once.length;
}

describe('a feed under load', function () {
  this.timeout(400_000);
  let port, destinations, red;

  beforeEach(async () => {
    port = await freePort();
    destinations = [await acknowledgingServer(), await acknowledgingServer()];
  });

  afterEach(async () => {
    await red.stop();
    for (const destination of destinations) await destination.close();
  });

  for (const [ackWhen, kills] of [
    ['stored', 10],
    ['flow', 5],
  ]) {
    it(`loses and reorders nothing over ${kills} SIGKILLs, acknowledging when ${ackWhen}`, async () => {
      red = await startNodeRed({ flows: flowOf(port, destinations, { ackWhen }) });
      const acknowledged = await underLoad(port, destinations, async (progress) => {
        for (let kill = 0; kill < kills; kill++) {
          await progress();
          await sleep((kill * 37) % 100);
          await red.kill();
          await red.start();
        }
      });
      for (const destination of destinations) assert.ok((await checkDelivery(destination, acknowledged)) <= kills);
      assert.doesNotMatch(red.log, /TESTER|100045/);
    });
  }

  for (const ackWhen of ['stored', 'flow']) {
    it(`loses, repeats and reorders nothing over full and partial redeploys, acknowledging when ${ackWhen}`, async () => {
      red = await startNodeRed({ flows: flowOf(port, destinations, { ackWhen }) });
      const edits = {};
      const deploys = [
        ['map', 'full'],
        ['delay', 'flows'],
        ...['delay', 'map', 'in', 'out0', 'link1', 'source'].map((id) => [id, 'nodes']),
      ];
      const acknowledged = await underLoad(port, destinations, async (progress) => {
        for (const [id, type] of [...deploys, ...deploys]) {
          await progress();
          edits[id] = (edits[id] ?? 0) + 1;
          await red.deploy(flowOf(port, destinations, { ackWhen, edits }), type);
        }
      });
      for (const destination of destinations) assert.equal(await checkDelivery(destination, acknowledged), 0);
      assert.doesNotMatch(red.log, /port is in use|Close timed out|STORE_FAILED/);

      await red.deploy(
        flowOf(port, destinations, { edits }).filter(({ id }) => id !== 'in'),
        'nodes',
      );
      await (await listenPeer({ port })).close();
    });
  }
});

const assert = require('node:assert/strict');
const { eventually, useNodeRed } = require('../support');
const { fn, startFeed } = require('../support/feed');
const { startMariaDb } = require('../support/mariadb');
const { publishedNodes } = require('./published-nodes');
const targets = require('./targets');

const DEST = 'dest:first';
const ids = (from, count) => Array.from({ length: count }, (_, index) => `m${from + index}`);
const withoutRepeats = (list) => list.filter((id, index) => id !== list[index - 1]);

describe('real destinations', function () {
  this.timeout(120_000);
  const red = useNodeRed({
    allCoreNodes: true,
    reuseThreads: false,
    settings: { ...publishedNodes(), mysqlReconnectTime: 200 },
  });
  let database, target;
  before(async () => (database = await startMariaDb()));
  after(() => database?.stop());
  afterEach(() => target?.close?.());

  const TARGETS = {
    'an HTTP server': targets.http,
    'MariaDB through a node that calls done': () => targets.mariaDb(database, 'withDone'),
    'MariaDB through a node that does not': () => targets.mariaDb(database, 'withoutDone'),
    'a folder': targets.folder,
  };
  const kill = () => red.kill().then(() => red.start());
  /** How the destination goes wrong, and what happens to Node-RED: once meanwhile, and twice under load. */
  const CONDITIONS = {
    healthy: {},
    'down, then back': { fault: 'down' },
    erroring: { fault: 'erroring' },
    'with SIGKILL': { fault: 'stalled', interrupt: kill },
    'with redeploys': {
      fault: 'stalled',
      interrupt: (feed, type) =>
        feed.deploy(
          target.nodes.map((node) => ({ ...node, info: `${Math.random()}`, name: type })),
          type,
        ),
    },
  };
  const delivered = async (feed) =>
    (await feed.api.search({ channel: DEST, outcome: 'delivered', limit: 1000 })).map(({ controlId }) => controlId);

  for (const [name, start] of Object.entries(TARGETS)) {
    for (const [condition, { fault, interrupt }] of Object.entries(CONDITIONS)) {
      it(`${name}, ${condition}: all arrive in order, and none is delivered before it has`, async () => {
        target = await start();
        const feed = await startFeed(red, target.nodes);
        await feed.send(...ids(0, 5));
        await feed.api.found({ channel: DEST, outcome: 'delivered' }, 5);

        const mend = fault && (await target[fault]());
        await feed.send(...ids(5, 95));
        if (mend) {
          await feed.api.link(
            'first',
            ({ waiting, state }) => waiting === 95 && (fault === 'stalled' || state === 'down'),
          );
          await interrupt?.(feed, 'nodes');
          await feed.api.link('first', ({ waiting }) => waiting === 95);
          assert.deepEqual((await delivered(feed)).reverse(), ids(0, 5));
          await mend();
        }
        for (const type of interrupt ? ['full', 'nodes'] : []) {
          await feed.send(...ids(type === 'full' ? 100 : 120, 20));
          await interrupt(feed, type);
          const [claimed, arrived] = [await delivered(feed), await target.arrived()];
          assert.deepEqual(
            claimed.filter((id) => !arrived.includes(id)),
            [],
          );
        }

        const sent = ids(0, interrupt ? 140 : 100);
        await eventually(async () => (await delivered(feed)).length === sent.length, { timeout: 60_000 });
        const arrived = await target.arrived();
        assert.deepEqual(withoutRepeats(arrived), sent);
        // Only the message that is under way at an interruption may come twice.
        assert.ok(arrived.length - sent.length <= (interrupt && !target.isNeverRepeated ? 3 : 0), arrived.join());
      });
    }
  }

  it('with no destination node, loses nothing to a locked table and a kill', async () => {
    target = await targets.mariaDb(database, 'withoutDone');
    const [, sql, ...rest] = target.nodes;
    const feed = await startFeed(red, [{ ...sql, id: 'first' }, ...rest]);
    const unlock = await target.stalled();
    await feed.send(...ids(0, 100));
    await kill();
    await unlock();
    await feed.ending('m99');
    assert.deepEqual(withoutRepeats(await target.arrived()), ids(0, 100));
  });

  it('keeps what a queue gate holds, though that has passed messages at once before', async () => {
    const commands = Object.fromEntries(
      ['open', 'close', 'toggle', 'queue', 'trigger', 'flush', 'reset', 'default'].map((name) => [`${name}Cmd`, name]),
    );
    const gate = {
      id: 'first',
      type: 'q-gate',
      controlTopic: 'control',
      defaultState: 'open',
      ...commands,
      wires: [['after']],
    };
    const feed = await startFeed(red, [gate, fn('after', 'return msg', 'sink'), { id: 'sink', type: 'probe' }]);
    await feed.send('m0');
    await feed.ending('m0');
    await red.send('first', { topic: 'control', payload: 'queue' });
    await feed.send('m1', 'm2');
    await feed.api.link('lab', ({ waiting }) => waiting === 2);
    await kill();
    assert.deepEqual(
      (await red.probe('sink').take(3)).map(({ hl7 }) => hl7.controlId),
      ids(0, 3),
    );
  });
});

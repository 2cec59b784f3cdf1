const assert = require('node:assert/strict');
const { setTimeout: sleep } = require('node:timers/promises');
const { eventually, startNodeRed } = require('../support');
const { fn, startFeed } = require('../support/feed');
const { oru } = require('../support/messages');
const { sendPersistently } = require('../support/traffic');

const OUTPUTS = [
  { id: 'sink', type: 'probe' },
  { id: 'watch', type: 'hl7-recourse', wires: [['alerts']] },
  { id: 'alerts', type: 'probe' },
];

describe('a message that kills the process', () => {
  let red;
  afterEach(() => red.kill());

  const CRASHES = {
    'an unhandled rejection': "Promise.reject(new Error('no'))",
    'an error in a later turn':
      "await new Promise((done) => setTimeout(done, 100)); Promise.reject(new Error('no')); await new Promise(() => {})",
    'running out of memory': 'const all = []; for (;;) all.push(new Array(1e5).fill(1))',
    'a leak that takes its time':
      'const all = []; for (;;) await new Promise((done) => setTimeout(done, 1, all.push(new Array(1e5).fill(1))))',
  };
  for (const [name, crash] of Object.entries(CRASHES)) {
    it(`by ${name} is in the error queue by the fourth start, alone, with an alert`, async () => {
      red = await startNodeRed({ execArgv: ['--max-old-space-size=192'] });
      const nodes = (func) => [fn('first', func, 'sink'), ...OUTPUTS];
      // Each patient is a lane, so that all are in the flow at once.
      const feed = await startFeed(red, nodes('await new Promise(() => {})'), { orderBy: 'PID-3.1' });
      const ids = ['m1', 'm2', 'bad', 'm4', 'm5'];
      for (const id of ids) await feed.exchange(oru(id, { patient: id }));
      const func = `if (msg.hl7.controlId === 'bad') { ${crash} } else await new Promise((done) => setTimeout(done, 300)); return msg`;
      await feed.deploy(nodes(func));

      const isFound = () => red.probe('alerts').all.some(({ topic }) => topic === 'PROCESS_CRASHED');
      for (
        let starts = 1;
        await eventually(() => !red.isRunning || isFound(), { timeout: 40_000 }).then(() => !isFound());
        starts++
      ) {
        assert.ok(starts < 4, red.log);
        // It may crash before it has started.
        await red.start().catch(() => {});
      }
      assert.equal(await feed.ending('bad'), 'PROCESS_CRASHED');
      await feed.api.found({ state: 'done' }, ids.length - 1);
      assert.match(red.log, /\[error\].*PROCESS_CRASHED: .*message 3 of "Lab"/);
    }).timeout(120_000);
  }

  it('is not looked for among the messages that kills from outside interrupt', async () => {
    red = await startNodeRed();
    const func = "if (msg.hl7.controlId === 'stuck') await new Promise(() => {}); return msg";
    const feed = await startFeed(red, [fn('first', func, 'sink'), ...OUTPUTS], { orderBy: 'PID-3.1' });
    await feed.exchange(oru('stuck', { patient: 'other' }));
    let [sent, isOver] = [0, false];
    const sending = sendPersistently(feed.port, () => !isOver && oru(`m${++sent}`), { seconds: 90 });
    for (const delayMs of [300, 0, 50, 0, 200]) {
      await sleep(delayMs);
      await red.kill();
      await red.start();
    }
    isOver = true;
    const acknowledged = await sending;
    await feed.api.found({ state: 'queued' }, 1);
    assert.ok(acknowledged.length > 0);
    assert.deepEqual(await feed.api.search({ state: 'error' }), []);
    assert.doesNotMatch(red.log, /crash/i);
  }).timeout(120_000);
});

// Flows that never let a dry run's message go.
const assert = require('node:assert/strict');
const { platform } = require('../support/platform');
const { adt } = require('../support/console');
const { fn } = require('../support/feed');
const { ContextCopier } = require('../../dist/nodes/dry-run/context-copy');
const { DryRun } = require('../../dist/nodes/dry-run/dry-run');
const { findNodeRed } = require('../../dist/nodes/dry-run/find-node-red');
const { prepareFlows } = require('../../dist/nodes/dry-run/prepare-flows');

/** Says of each report what matters. The messages are A1 and A2. */
async function dryRun(func, { settings = {}, ...setup } = {}) {
  const run = new DryRun({
    ...prepareFlows([fn('first', func, 'first')], { from: 'first' }),
    nodeRed: findNodeRed([platform().nodeRed]),
    userDir: __dirname,
    context: new ContextCopier(settings),
    timeLimitMs: 60_000,
    messageLimitMs: 2000,
    ...setup,
  });
  async function* samples() {
    for (const id of [1, 2]) yield { id, label: `message ${id}`, body: Buffer.from(adt(`A${id}`)) };
  }
  const reports = [];
  for await (const { trial, error, text } of run.run(samples())) {
    reports.push(
      trial ? (trial.error?.code ?? trial.outcome) : (text ?? (error ? `${error.code}: ${error.text}` : 'end')),
    );
  }
  return reports;
}

describe('a dry run', () => {
  it('fails a message that goes round for ever, and goes on', async () => {
    assert.deepEqual(await dryRun("return msg.hl7.controlId === 'A1' ? msg : null"), [
      'DRY_RUN_STUCK',
      'filtered',
      'end',
    ]);
  });

  it('names the message on which a function loops', async () => {
    const [first, end] = await dryRun("while (msg.hl7.controlId === 'A2');");
    assert.equal(first, 'filtered');
    assert.match(end, /^DRY_RUN_STUCK: .* message 2\./);
  });

  it('names a missing subflow or module, and installs nothing', async () => {
    const flowsWith = (node) => prepareFlows([{ ...fn('first', ''), ...node }], { from: 'first' });
    assert.match((await dryRun('', flowsWith({ type: 'subflow:gone' })))[0], /^BAD_FLOWS: .*subflow:gone/);
    const libs = [{ var: 'gone', module: 'not-installed' }];
    assert.match((await dryRun('', { ...flowsWith({ libs }), allowModules: true }))[0], /^BAD_FLOWS: .*not-installed/);
  });

  it('ends at its time limit', async () => {
    assert.match((await dryRun('for (;;);', { timeLimitMs: 1000 })).at(-1), /^DRY_RUN_TIMEOUT/);
  });

  it('reports an error that would crash Node-RED', async () => {
    assert.match((await dryRun('Promise.reject(new Error("lost"))')).at(-1), /^DRY_RUN_CRASHED: .*lost/);
  });

  it('gives a function the modules of functionGlobalContext only if asked, and no fetch', async () => {
    const settings = { functionGlobalContext: { os: require('node:os') } };
    const func = "if (typeof fetch !== 'undefined') throw 1; global.get(['o', 's'].join('')).hostname()";
    assert.deepEqual(await dryRun(func, { settings }), ['FLOW_ERROR', 'FLOW_ERROR', 'end']);
    assert.deepEqual(await dryRun(func, { settings, allowModules: true }), ['filtered', 'filtered', 'end']);
  });
});

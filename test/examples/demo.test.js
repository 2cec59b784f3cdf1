const assert = require('node:assert/strict');
const demo = require('../../demo/flows.json');
const { startNodeRed } = require('../support');
const { onFreePorts, RunningFlow } = require('./flows');

describe('the demo', () => {
  let red, flow;

  before(async () => {
    red = await startNodeRed({ flows: await onFreePorts(demo) });
    flow = new RunningFlow(red, demo);
  });
  after(() => red?.stop());

  it('sends, transforms and delivers results by itself', async () => {
    for (const message of await flow.shownMany('At EHR', 2)) assert.match(message, /\|EHR\|.*\|2951-2\^Sodium\^LN\|/s);
    for (const result of await flow.shownMany('Acknowledged', 2)) assert.match(result, /^AA for /);
  });

  it('has a result NAKed, and goes on', async () => {
    assert.equal(await flow.shown('Failed'), 'The receiver answered with AE: PID-3, the patient ID, is required');
    // The fourth result is the faulty one, so these are the third and the fifth.
    for (const result of await flow.shownMany('Acknowledged', 2)) assert.match(result, /^AA for /);
    assert.doesNotMatch(red.log, /\[error\]/);
  });

  it('keeps every link in a store of limited size', () => {
    for (const link of demo.filter(({ type }) => type === 'hl7-link')) {
      const { maxMegabytes } = demo.find(({ id }) => id === link.store);
      assert.ok(maxMegabytes > 0 && maxMegabytes <= 50, link.name);
    }
  });
});

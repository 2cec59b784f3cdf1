const assert = require('node:assert/strict');
const { EventEmitter } = require('node:events');
const sinon = require('sinon');
const { throttledStatus } = require('../../../dist/nodes/common/status');

describe('throttledStatus', () => {
  let clock, node, shown, show;

  beforeEach(() => {
    clock = sinon.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    shown = [];
    node = Object.assign(new EventEmitter(), { status: (status) => shown.push(status.text) });
    show = throttledStatus(node);
  });
  afterEach(() => clock.restore());

  it('shows the first of a burst at once, the last after a pause, and the next at once again', () => {
    for (const text of ['a', 'b', 'c']) show({ text });
    assert.deepEqual(shown, ['a']);
    clock.runAll();
    show({ text: 'd' });
    assert.deepEqual(shown, ['a', 'c', 'd']);
  });

  it('clears the status on close, and shows nothing after', () => {
    for (const text of ['a', 'b']) show({ text });
    node.emit('close');
    clock.runAll();
    show({ text: 'c' });
    assert.deepEqual(shown, ['a', undefined]);
  });
});

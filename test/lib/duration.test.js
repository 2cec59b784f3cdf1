const assert = require('node:assert/strict');
const fc = require('fast-check');
const { linkSettings } = require('../../dist/lib/link/settings');
const { milliseconds, readSettings } = require('../../dist/lib/settings');

describe('a time setting', () => {
  const time = milliseconds(0);

  it('takes units, and a bare number as milliseconds', () => {
    const expected = { 250: 250, '30 s': 30e3, ' 5MIN ': 300e3, '1,1 h': 3960e3, '1 h 30 min': 5400e3, '0.1 ms': 1 };
    for (const [written, value] of Object.entries(expected)) assert.equal(time.parse(written), value, written);
    const { duplicateWindow, retryDelay } = readSettings(linkSettings, { duplicateWindow: '90 days', retryDelay: 7 });
    assert.deepEqual([duplicateWindow, retryDelay], [90 * 86400e3, 7]);
  });

  it('refuses what is unclear or out of range', () => {
    for (const written of ['s', '-5 s', '5 months', '1,000 ms', '1 min 30', '25 d', '1.5']) {
      assert.equal(time.parse(written), undefined, written);
    }
    assert.throws(() => readSettings({ wait: milliseconds(50, 10) }, { wait: '0 s' }), /"wait".*at least 10 ms/);
  });

  it('reads back what a form shows', () => {
    const times = fc.tuple(fc.nat(500), fc.constantFrom(1, 1000, 60e3, 3600e3)).map(([count, unit]) => count * unit);
    fc.assert(
      fc.property(times, (value) => time.parse(time.format(value)) === value),
      { seed: 1 },
    );
  });
});

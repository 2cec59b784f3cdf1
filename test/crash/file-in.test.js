const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { eventually, startNodeRed, tempDir } = require('../support');
const { consoleOf } = require('../support/console');
const { oru } = require('../support/messages');

describe('file in, killed while it reads', () => {
  it('stores each message of the file once, in order', async () => {
    const folder = tempDir();
    const ids = Array.from({ length: 4000 }, (_, index) => `m${index}`);
    fs.writeFileSync(
      path.join(folder, 'all.hl7'),
      ids.map((id) => oru(id, { body: `NTE|1||${'x'.repeat(5000)}\r` })).join(''),
    );
    const red = await startNodeRed({
      flows: [{ id: 'in', type: 'hl7-file-in', folder, stableFor: 0, pollInterval: 10, wires: [[], []] }],
    });
    const api = consoleOf(red);
    try {
      for (let kills = 0; kills < 2; kills++) {
        await api.link('in', ({ counts }) => counts.accepted > 0);
        await red.kill();
        assert.ok(fs.existsSync(path.join(folder, 'all.hl7')), 'The kill came too late to test anything');
        await red.start();
      }
      await eventually(() => fs.existsSync(path.join(folder, 'done/all.hl7')), { timeout: 60_000 });
      const stored = [];
      for (let page = { next: 2 ** 40 }; page.next; stored.push(...page.messages))
        page = await api.post('messages/search', { before: page.next, limit: 1000 });
      assert.deepEqual(stored.map(({ controlId }) => controlId).reverse(), ids);
    } finally {
      await red.stop();
    }
  }).timeout(120_000);
});

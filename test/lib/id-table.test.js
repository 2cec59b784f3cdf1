const assert = require('node:assert/strict');
const fc = require('fast-check');
const { IdTable } = require('../../dist/lib/id-table');

describe('IdTable', () => {
  it('does what a Map does, also for ids that share a slot', () => {
    const id = fc.tuple(fc.nat(2), fc.constantFrom(0, 128, 256, 2 ** 32, 2 ** 40)).map(([low, high]) => low + high);
    const agrees = fc.property(fc.array(fc.tuple(fc.boolean(), id), { size: 'medium' }), (steps) => {
      const [table, map] = [new IdTable(), new Map()];
      for (const [adds, id] of steps) {
        if (adds) table.add(map.set(id, { id }).get(id));
        else {
          assert.equal(table.take(id), map.get(id));
          map.delete(id);
        }
        assert.equal(table.get(id), map.get(id));
        assert.equal(table.size, map.size);
      }
      assert.deepEqual(
        table.inOrder(),
        [...map.values()].sort((a, b) => a.id - b.id),
      );
    });
    fc.assert(agrees, { seed: 7, numRuns: 300 });
  });
});

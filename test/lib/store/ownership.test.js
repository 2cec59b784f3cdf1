const assert = require('node:assert/strict');
const fc = require('fast-check');
const { mayTake, movesOf } = require('../../../dist/lib/store/ownership');

function cluster(ids, owned) {
  const owners = new Map(Object.entries(owned));
  return { owners, instances: [...ids].map((id) => ({ id, claims: new Set(owners.keys()), spreads: true })) };
}

const anything = () => true;

describe('the spreading of channels over instances', () => {
  it('evens out each sort and the whole in one round, keeps links together, and then rests', () => {
    const SORTS = [['in'], ['out'], ['dest'], ['queue'], ['dial', 'in', 'out']];
    const groups = fc.array(fc.tuple(fc.constantFrom(...SORTS), fc.nat(3)), { maxLength: 30, size: 'max' });
    const property = fc.property(fc.constantFrom('AB', 'ABC', 'ABCD'), groups, (ids, links) => {
      const owned = links.flatMap(([kinds, at], link) =>
        kinds.map((kind) => [`${kind}:${link}`, ids[at % ids.length]]),
      );
      const ownership = cluster(ids, Object.fromEntries(owned));
      const allMoves = () => [...ids].flatMap((id) => movesOf(id, ownership, anything));
      for (const { channels, to } of allMoves()) for (const channel of channels) ownership.owners.set(channel, to);
      assert.deepEqual(allMoves(), []);
      const owners = links.map(([kinds], link) => [
        ...new Set(kinds.map((kind) => ownership.owners.get(`${kind}:${link}`))),
      ]);
      for (const sort of [undefined, ...SORTS]) {
        const ofSort = owners.filter((_, link) => !sort || links[link][0] === sort);
        const counts = [...ids].map((id) => ofSort.filter((of) => of.join() === id).length);
        assert.equal(
          counts.reduce((sum, count) => sum + count),
          ofSort.length,
        );
        assert.ok(Math.max(...counts) - Math.min(...counts) <= 1);
      }
    });
    fc.assert(property, { seed: 14, numRuns: 200 });
  });

  it('hands over only what may move, to an instance that takes part and runs it', () => {
    const ownership = cluster('AB', { 'in:a': 'A', 'in:b': 'A', 'in:c': 'A' });
    ownership.instances[1].claims.delete('in:b');
    assert.deepEqual(
      movesOf('A', ownership, (channel) => channel !== 'in:a'),
      [{ channels: ['in:c'], to: 'B' }],
    );
    ownership.instances[1].spreads = false;
    assert.deepEqual(movesOf('A', ownership, anything), []);
  });

  it("brings a link's channels to the instance that has its connection, and leaves a free one to that instance", () => {
    const ownership = cluster('AB', { 'in:a': 'A', 'dial:a': 'B', 'out:a': 'B' });
    assert.deepEqual(movesOf('A', ownership, anything), [{ channels: ['in:a'], to: 'B' }]);
    assert.deepEqual(movesOf('B', ownership, anything), []);
    ownership.owners.set('dial:a', 'A').delete('out:a');
    assert.deepEqual([mayTake(ownership, 'A', 'out:a'), mayTake(ownership, 'B', 'out:a')], [true, false]);
    ownership.instances[0].claims.delete('out:a');
    assert.equal(mayTake(ownership, 'B', 'out:a'), true);
  });
});

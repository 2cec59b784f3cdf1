const assert = require('node:assert/strict');
const fc = require('fast-check');
const { load, nist } = require('./support');

const NAMES = ['AAA', 'BBB', 'CCC'];
const times = fc.constantFrom('', '?', '*', '+');
const segment = fc.tuple(fc.constantFrom(...NAMES), times).map(([name, mark]) => ({
  written: name + mark,
  pattern: `(?:${name} )${mark}`,
  isRequired: mark === '' || mark === '+',
}));

const joined = (parts, key, separator) => parts.map((part) => part[key]).join(separator);

/** Each group has a required part, since a profile's group is present only by its segments. */
function partsOf(depth) {
  const group = () =>
    fc.tuple(partsOf(depth - 1), times).map(([parts, mark]) => ({
      written: `G(${joined(parts, 'written', ' ')})${mark}`,
      pattern: `(?:${joined(parts, 'pattern', '')})${mark}`,
      isRequired: mark === '' || mark === '+',
    }));
  return fc
    .array(depth > 0 ? fc.oneof(segment, group()) : segment, { minLength: 1, maxLength: 3 })
    .filter((parts) => parts.some(({ isRequired }) => isRequired));
}

describe("a profile's structure", () => {
  it('accepts the same segments as a regular expression that is made from it', () => {
    const messages = fc.array(fc.array(fc.constantFrom(...NAMES), { minLength: 1, maxLength: 6 }), {
      minLength: 40,
      maxLength: 40,
    });
    let accepted = 0;
    const property = fc.property(partsOf(2), messages, (parts, lists) => {
      const { check } = load({ 'p.xml': nist(joined(parts, 'written', ' ')) });
      const pattern = new RegExp(`^${joined(parts, 'pattern', '')}$`);
      for (const segments of lists.map((names) => names.join(' '))) {
        const isValid = pattern.test(`${segments} `);
        assert.equal(check(segments) === '', isValid, segments);
        if (isValid) accepted++;
      }
    });
    fc.assert(property, { seed: 16, numRuns: 150 });
    assert.ok(accepted > 200, `only ${accepted} were valid`);
  });
});

const assert = require('node:assert/strict');
const { shortened } = require('../../../dist/lib/console/differences');
const { errorLocations } = require('../../../dist/lib/console/error-locations');
const { placesOf, rangeOf } = require('../../../dist/lib/console/places');
const { V2Message } = require('../../../dist/lib/v2');
const { formatPath } = require('../../../dist/lib/v2/path');

const TEXT = 'MSH|^~\\&|LAB||||||ORU^R01\r\nPID|1||1^^^N&1.2~2||Tester^Alex|a&b\nOBX|1\nOBX|2|NM|K||6.1\n';

describe('the places in a text', () => {
  it('have the paths by which a message gives the same text', () => {
    const message = V2Message.parse(TEXT);
    const values = placesOf(TEXT).filter(({ path }) => path.field);
    assert.equal(values.length, 28);
    for (const { path, start, end } of values) assert.equal(TEXT.slice(start, end), message.getRaw(formatPath(path)));
  });

  it("are found by a NAK's location, in old and new form, or as near as the text goes", () => {
    const errors = [
      'ERR||PID^1^3^1^4|101',
      'ERR||OBX^2^5~PID^1^5^1^7',
      'ERR|PID^^3^101~OBX^1^11^101~ZZZ^1^1',
      'ERR|||207',
    ];
    const paths = errorLocations(['MSH|^~\\&', 'MSA|AE|1', ...errors].join('\r'));
    assert.deepEqual(paths, ['PID-3.4', 'OBX[2]-5', 'PID-5.7', 'PID-3', 'OBX-11', 'ZZZ-1']);
    assert.deepEqual(
      paths.map((path) => rangeOf(placesOf(TEXT), path)).map((range) => range && TEXT.slice(range.start, range.end)),
      ['N&1.2', '6.1', 'Tester^Alex', '1^^^N&1.2~2', 'OBX|1', undefined],
    );
  });
});

describe('a difference in a long value', () => {
  it('is cut to where the two part', () => {
    const [before, after] = ['x', 'y'].map((letter) => 'A'.repeat(9000) + letter + 'B'.repeat(9000));
    const cut = shortened({ path: 'OBX-5', before, after });
    assert.match(cut.before + cut.after, /^…A{100}xB{1899}……A{100}yB{1899}…$/);
  });
});

const assert = require('node:assert/strict');
const fc = require('fast-check');
const { indentXml } = require('../../../dist/lib/console/indent-xml');
const { outline } = require('../../../dist/lib/console/outline');
const { V2Message } = require('../../../dist/lib/v2');
const { namesOf } = require('../../../dist/lib/v2/definitions');
const { adt } = require('../../support/console');

const below = (branches) => branches.flatMap((branch) => [branch, ...below(branch.parts())]);

describe("the inspector's tree", () => {
  const text = adt('1', { patient: 'A^^^X&1.2&ISO~B', more: 'OBX|1|ST|||a\\F\\b\rOBX|2|ST|||x&y\rZZ1|z\r' });

  it('gives paths at which the message has the same values', () => {
    const message = V2Message.parse(text);
    const parts = below(outline(text).flatMap((segment) => segment.parts()));
    for (const { path, value } of parts) assert.equal(message.getRaw(path), value, path);
    const paths = parts.map(({ path }) => path);
    for (const path of ['MSH-1', 'MSH-9.2', 'PID-3[1].4.2', 'PID-3[2]', 'OBX[2]-5.1.2'])
      assert.ok(paths.includes(path), path);
  });

  it('names what the version defines', () => {
    const names = new Map(below(outline(text, { PID: namesOf('2.5.1', 'PID') })).map(({ path, name }) => [path, name]));
    assert.deepEqual(
      [names.get('PID-5'), names.get('PID-5.2'), names.get('ZZ1-1')],
      ['Patient Name', 'Given Name', ''],
    );
  });

  it('is absent for what is not v2', () => {
    for (const other of ['', '<a/>', 'MSH', 'MSHabc']) assert.equal(outline(other), undefined);
  });
});

describe('indented XML', () => {
  it('has an element a line', () => {
    const lines = [
      '<?xml version="1.0"?>',
      '<a x="1>2">',
      '  <b>text</b>',
      '  <!-- <c> -->',
      '  <d>',
      '    <e/>',
      '  </d>',
      '</a>',
    ];
    assert.equal(indentXml(lines.map((line) => line.trim()).join('')), lines.join('\n'));
  });

  it('loses nothing but white space, however broken it is', () => {
    const pieces = fc.constantFrom(
      '<a>',
      '</a>',
      '<b/>',
      '<',
      '>',
      '"',
      "'",
      'x',
      ' ',
      '<!--',
      '-->',
      '<![CDATA[',
      ']]>',
    );
    const bare = (text) => text.replace(/\s/g, '');
    const keepsAll = (parts) => assert.equal(bare(indentXml(parts.join(''))), bare(parts.join('')));
    fc.assert(fc.property(fc.array(pieces, { maxLength: 30 }), keepsAll), { seed: 1, numRuns: 500 });
  });
});

// Groups and v2.xml, against what HAPI made of public samples.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { isDeepStrictEqual } = require('node:util');
const { parseXmlDocument } = require('slimdom');
const { V2Message } = require('../../dist/lib/v2');
const { valuesOf } = require('../lib/v2/values');

const folder = path.resolve(__dirname, '../../../shared/data/v2xml');
const read = (name) => fs.readFileSync(path.join(folder, name), 'utf8');
const rowsOf = (name) =>
  read(name)
    .trim()
    .split('\n')
    .map((row) => row.split('\t'));

/** Elements and text, by a parser that is not ours. Blanks around a value, and elements with no value, do not count. */
function outline(xml) {
  const of = (node) => {
    if (!node.localName) return node.data?.trim() || [];
    const content = node.childNodes.flatMap(of);
    return content.length > 0 || node.hasAttribute('V')
      ? { name: node.localName, V: node.getAttribute('V'), content }
      : [];
  };
  return of(parseXmlDocument(xml).documentElement);
}

function assertShare(samples, least, agrees) {
  const differing = samples.filter((sample) => !agrees(sample)).map(({ name }) => name);
  console.log(`      ${samples.length - differing.length} of ${samples.length} agree; not: ${differing.join(', ')}`);
  assert.ok(differing.length <= samples.length * (1 - least));
}

describe('v2 samples, against HAPI', () => {
  const samples = rowsOf('index.tsv')
    .slice(1)
    .map(([name, , , strays, isLossless]) => ({
      name,
      hasStrays: strays !== '0',
      isLossless: isLossless === 'true',
      message: V2Message.parse(fs.readFileSync(path.join(folder, `pairs/${name}.hl7`))),
    }));

  it("gives 95% of those with no stray segment HAPI's group paths", () => {
    assertShare(
      samples.filter(({ hasStrays }) => !hasStrays),
      0.95,
      ({ name, message }) => {
        const ours = message.segments().map((segment) => [segment.name, segment.groupPath]);
        // HAPI's class for CON has another name, since Windows allows no file of that one.
        const theirs = rowsOf(`pairs/${name}.groups.tsv`).map(([segment, group]) => [segment.slice(0, 3), group]);
        return ours.join() === theirs.join();
      },
    );
  });

  it("gives 90% of those that HAPI writes without loss HAPI's XML", () => {
    assertShare(
      samples.filter(({ isLossless }) => isLossless),
      0.9,
      ({ name, message }) => {
        return isDeepStrictEqual(outline(message.toXml()), outline(read(`pairs/${name}.xml`)));
      },
    );
  });

  it('loses no value of any sample on the way to XML and back', () => {
    for (const { name, message } of samples) {
      assert.deepEqual(valuesOf(V2Message.parse(message.toXml())), valuesOf(message), name);
    }
  });

  it("reads HAPI's XML as the message that it was made from", () => {
    const trimmed = (message) =>
      valuesOf(message)
        .map((value) => value.replace(/=\s*/, '=').trim())
        .filter((value) => !value.endsWith('='));
    for (const { name, message } of samples.filter(({ isLossless, hasStrays }) => isLossless && !hasStrays)) {
      assert.deepEqual(trimmed(V2Message.parse(read(`pairs/${name}.xml`))), trimmed(message), name);
    }
  });
});

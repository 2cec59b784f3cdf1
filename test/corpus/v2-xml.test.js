// Groups and v2.xml, against what HAPI made of public samples.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { V2Message } = require('../../dist/lib/v2');

const folder = path.resolve(__dirname, '../../../shared/data/v2xml');
const read = (name) => fs.readFileSync(path.join(folder, name), 'utf8');
const rowsOf = (name) =>
  read(name)
    .trim()
    .split('\n')
    .map((row) => row.split('\t'));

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
        return ours.join() === rowsOf(`pairs/${name}.groups.tsv`).join();
      },
    );
  });
});

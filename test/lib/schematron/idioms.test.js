// Small schemas that are written as published ones are. expected.tsv has the findings of Saxon-HE with the ISO skeleton.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { engineFor } = require('./support');

const FOLDER = path.join(__dirname, 'idioms');
const withoutFirsts = (text) => text.replaceAll('[1]', '');

describe("the reference's findings", () => {
  const [, ...rows] = fs.readFileSync(path.join(FOLDER, 'expected.tsv'), 'utf8').split('\n').filter(Boolean);

  for (const [name, , expected = ''] of rows.map((row) => row.split('\t'))) {
    it(`are found for ${name}`, () => {
      const engine = engineFor({}, { files: [path.join(FOLDER, `${name}.sch`)] });
      assert.deepEqual(engine.load(), []);
      const { findings } = engine.validate(fs.readFileSync(path.join(FOLDER, `${name}.xml`)));
      const found = findings.map(({ text, location }) => `${text} at ${location}`).join('; ');
      assert.equal(withoutFirsts(found), withoutFirsts(expected));
    });
  }
});

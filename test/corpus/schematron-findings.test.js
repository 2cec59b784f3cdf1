const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { SchematronValidator } = require('../../dist/lib/schematron');
const { reference } = require('../lib/schematron/reference');

const FOLDER = path.join(__dirname, '../../../shared/data/schematron');
const QRDA = path.join(FOLDER, 'qrda/qrda-1-stu5.3.sch');

const filesIn = (folder) => fs.readdirSync(path.join(FOLDER, folder)).map((name) => path.join(FOLDER, folder, name));
const comparable = (findings) =>
  findings
    .map(({ kind, id, test, location, message, text }) => [kind, id, test, location, message ?? text].join('|'))
    .sort();

async function compare(schema, phase, documents, expected) {
  const validator = new SchematronValidator({ files: [schema], phase, timeout: 60000 });
  try {
    assert.deepEqual(await validator.load(), []);
    for (const [index, document] of documents.entries()) {
      const { findings } = await validator.validate(fs.readFileSync(document));
      assert.deepEqual(comparable(findings), comparable(expected[index]), document);
    }
  } finally {
    await validator.close();
  }
}

describe("Schematron findings equal the ISO skeleton's", () => {
  for (const file of [...filesIn('small/expected'), ...filesIn('qrda/expected')]) {
    const { schema, document, phase, findings } = JSON.parse(fs.readFileSync(file, 'utf8'));
    const beside = (name) => path.join(file, '../..', name);
    for (const name of schema === 'pdq.sch' ? [schema, 'pdq-1.5.sch'] : [schema]) {
      it(`as recorded for ${document} and ${name}`, () => compare(beside(name), phase, [beside(document)], [findings]));
    }
  }

  for (const phase of ['errors', 'warnings']) {
    it(`on libxslt, for every CDA document in the QRDA schema's phase ${phase}`, async function () {
      this.timeout(300000);
      const documents = [...filesIn('large-docs'), ...filesIn('qrda/docs')];
      const expected = JSON.parse(reference(['findings', QRDA, phase, ...documents]));
      assert.ok(expected.flat().length > 0);
      await compare(QRDA, phase, documents, expected);
    });
  }
});

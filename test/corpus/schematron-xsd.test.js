const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const fc = require('fast-check');
const { parseXmlDocument, serializeToWellFormedString } = require('slimdom');
const { Engine } = require('../../dist/lib/schematron/engine');
const { writeFiles } = require('../lib/schematron/support');

const V3 = path.join(__dirname, '../../../shared/data/v3');
const SCHEMAS = path.join(V3, 'schemas');
const EDITS_PER_SAMPLE = 150;

const EDITS = [
  (element) => element.remove(),
  (element) => element.after(element.cloneNode(true)),
  (element) => element.nextElementSibling?.after(element),
  (element) => element.append('text'),
  (element) => element.setAttribute('nullFlavor', 'UNK'),
  (element) => element.setAttribute('unknown', '1'),
  (element) => element.setAttributeNS('http://www.w3.org/2001/XMLSchema-instance', 'xsi:type', 'CE'),
  (element) => element.setAttributeNS('http://www.w3.org/2001/XMLSchema-instance', 'xsi:nil', 'true'),
  (element) => element.attributes[0] && element.removeAttributeNode(element.attributes[0]),
  ...['', 'two words', '2024-01-01', ' 1.2 '].map((value) => (element) => {
    if (element.attributes[0]?.namespaceURI === null) element.attributes[0].value = value;
  }),
];

/** Seeded copies with one edit each. */
function editsOf(text) {
  return fc
    .sample(fc.tuple(fc.noBias(fc.nat()), fc.constantFrom(...EDITS)), { numRuns: EDITS_PER_SAMPLE, seed: 1 })
    .map(([place, edit]) => {
      const document = parseXmlDocument(text);
      const elements = document.documentElement.getElementsByTagName('*');
      edit(elements[place % elements.length]);
      return serializeToWellFormedString(document);
    });
}

/** For each document, whether xmllint takes it, and the lines that it complains of. */
function xmllint(schema, documents) {
  const folder = writeFiles({ ...documents });
  const names = Object.keys(documents);
  const { stderr } = spawnSync('xmllint', ['--nonet', '--noout', '--schema', schema, ...names], {
    cwd: folder,
    encoding: 'utf8',
  });
  return names.map((name) => ({
    valid: new RegExp(`^${name} (validates|fails to validate)$`, 'm').exec(stderr)[1] === 'validates',
    lines: [
      ...new Set(
        [...stderr.matchAll(new RegExp(`^${name}:(\\d+): .*validity error`, 'gm'))].map(([, line]) => Number(line)),
      ),
    ],
  }));
}

describe("HL7's XSDs", function () {
  this.timeout(300000);
  const names = fs.readdirSync(path.join(V3, 'samples'));
  // xmllint gives the line on which a start tag ends, so each is put on one line.
  const samples = names.map((name) =>
    serializeToWellFormedString(parseXmlDocument(fs.readFileSync(path.join(V3, 'samples', name), 'utf8'))),
  );
  const interactions = fs.readdirSync(SCHEMAS, { recursive: true }).filter((file) => /_IN\d+UV\d+\.xsd$/.test(file));
  const verdicts = [];

  for (const file of interactions) {
    it(`${file} gives xmllint's verdicts and lines`, async () => {
      const schema = path.join(SCHEMAS, file);
      const own = samples.filter((_, index) => names[index].startsWith(path.basename(file, '.xsd')));
      const documents = [...samples, ...own.flatMap(editsOf)];
      const engine = new Engine(
        { files: [schema], root: SCHEMAS, timeout: 50000, maxDepth: 256 },
        await import('libxml2-wasm'),
      );
      const ours = documents.map((document) => {
        const { findings } = engine.validate(document);
        return { valid: findings.length === 0, lines: [...new Set(findings.map(({ line }) => line))] };
      });
      assert.deepEqual(ours, xmllint(schema, documents));
      verdicts.push(...ours.map(({ valid }) => valid));
    });
  }

  it('were tried on valid and invalid messages', () => {
    assert.equal(interactions.length, 16);
    assert.ok(verdicts.filter(Boolean).length > 30 && verdicts.filter((valid) => !valid).length > 300);
  });
});

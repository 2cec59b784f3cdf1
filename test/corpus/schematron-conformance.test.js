const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { evaluateXPathToBoolean, evaluateXPathToNodes, evaluateXPathToString } = require('fontoxpath');
const { parseXmlDocument, serializeToWellFormedString } = require('slimdom');
const { engineFor } = require('../lib/schematron/support');

const FOLDER = path.join(__dirname, '../../../shared/data/schematron/conformance');

/** HL7's schemas extend rules across patterns, which this case wants refused. */
const DEVIATIONS = { 'rule-abstract-02.xml': 'invalid' };

function run(testcase) {
  const files = {};
  for (const file of evaluateXPathToNodes('//*:secondary', testcase)) {
    files[file.getAttribute('filename')] = serializeToWellFormedString(file.firstElementChild);
  }
  // A case with several schemas names the binding of each; the default one is xslt.
  const [schema] = evaluateXPathToNodes('//*:schemas/(*[@queryBinding = "xslt"], *)[1]', testcase);
  files['main.sch'] = serializeToWellFormedString(schema);
  const engine = engineFor(files, { phase: evaluateXPathToString('//*:schemas/@phase', testcase), svrl: true });
  try {
    engine.load();
  } catch (error) {
    assert.equal(error.code, 'SCHEMA_INVALID');
    return { verdict: 'error' };
  }
  const [document] = evaluateXPathToNodes('//*:primary/*', testcase);
  const { findings, svrl } = engine.validate(serializeToWellFormedString(document));
  assert.deepEqual(
    findings.filter(({ kind }) => kind === 'evaluation-error'),
    [],
  );
  return { verdict: findings.length > 0 ? 'invalid' : 'valid', svrl };
}

describe('the Schematron conformance suite', () => {
  const names = fs.readdirSync(FOLDER, { recursive: true }).filter((name) => name.endsWith('.xml'));

  it('is all there', () => assert.equal(names.length, 50));

  for (const name of names) {
    const deviation = DEVIATIONS[path.basename(name)];
    it(deviation ? `${name} deviates as documented` : name, () => {
      const testcase = parseXmlDocument(fs.readFileSync(path.join(FOLDER, name), 'utf8'));
      const { verdict, svrl } = run(testcase);
      assert.equal(verdict, deviation ?? testcase.documentElement.getAttribute('expect'));
      for (const expectation of evaluateXPathToNodes('//*:expectation', testcase)) {
        const test = expectation.getAttribute('test');
        const namespaceResolver = (prefix) => expectation.lookupNamespaceURI(prefix || 'none');
        assert.ok(evaluateXPathToBoolean(test, parseXmlDocument(svrl), null, null, { namespaceResolver }), test);
      }
    });
  }
});

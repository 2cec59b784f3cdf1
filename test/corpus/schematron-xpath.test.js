const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const path = require('node:path');
const { DOCUMENT, randomExpressions } = require('../lib/schematron/expressions');
const { reference, SAXON } = require('../lib/schematron/reference');
const { valuesOf, writeFiles } = require('../lib/schematron/support');
const XPATH_2 = require('../lib/schematron/xpath-2-cases');

const fileWith = (content) => path.join(writeFiles({ 'document.xml': content }), 'document.xml');
const isError = (value) => /^(?:XP|FO)[A-Z]{2}\d{4}$/.test(value);

function saxonValues(expressions, document) {
  const options = { input: expressions.join('\n'), encoding: 'utf8', maxBuffer: 2 ** 28, stdio: 'pipe' };
  const lines = execFileSync('java', [...SAXON, 'values', fileWith(document)], options).trimEnd();
  return lines.split('\n').map((line) => line.slice(1, -1));
}

function differences(expressions, ours, theirs) {
  assert.equal(ours.length, expressions.length);
  const all = expressions.map((expression, index) => ({ expression, ours: ours[index], theirs: theirs[index] }));
  return all.filter((each) => each.ours !== each.theirs);
}

describe('XPath in Schematron', function () {
  this.timeout(300000);

  it('agrees with libxml2 on random XPath 1.0', () => {
    const expressions = randomExpressions(6000, 1);
    const theirs = JSON.parse(reference(['values', fileWith(DOCUMENT)], JSON.stringify(expressions)));
    assert.deepEqual(differences(expressions, valuesOf(expressions, DOCUMENT), theirs), []);
  });

  it('agrees with Saxon on random XPath 2', () => {
    const expressions = randomExpressions(6000, 2);
    const ours = valuesOf(expressions, DOCUMENT, { binding: 'xslt2' });
    const theirs = saxonValues(expressions, DOCUMENT);
    // XPath lets an evaluator skip a part that cannot change the result, and raise a type error before it runs.
    const compared = differences(expressions, ours, theirs).filter(
      (each) => !isError(each.ours) && !isError(each.theirs),
    );
    assert.deepEqual(compared, []);
    const bothGiveValues = ours.filter((value, index) => !isError(value) && !isError(theirs[index]));
    assert.ok(bothGiveValues.length > expressions.length / 3);
  });

  it("has Saxon's results as the expected ones in its XPath 2 cases", () => {
    const expressions = XPATH_2.CASES.map(([expression]) => expression);
    const expected = XPATH_2.CASES.map(([, value]) => value);
    assert.deepEqual(differences(expressions, expected, saxonValues(expressions, XPATH_2.DOCUMENT)), []);
  });
});

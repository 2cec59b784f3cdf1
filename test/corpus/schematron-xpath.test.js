const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const path = require('node:path');
const { DOCUMENT, randomExpressions } = require('../lib/schematron/expressions');
const { reference, SAXON } = require('../lib/schematron/reference');
const { valuesOf, writeFiles } = require('../lib/schematron/support');
const { TYPED_DOCUMENT, typedExpressions } = require('../lib/schematron/typed-expressions');
const XPATH_2 = require('../lib/schematron/xpath-2-cases');

const fileWith = (content) => path.join(writeFiles({ 'document.xml': content }), 'document.xml');
const isError = (value) => /^(?:XP|FO)[A-Z]{2}\d{4}$/.test(value);

function saxonValues(expressions, document) {
  const options = { input: expressions.join('\n'), encoding: 'utf8', maxBuffer: 2 ** 28, stdio: 'pipe' };
  const lines = execFileSync(
    'java',
    ['-Duser.timezone=UTC', '-XX:TieredStopAtLevel=1', ...SAXON, 'values', fileWith(document)],
    options,
  ).trimEnd();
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

  describe('on random XPath 2 whose types fit', () => {
    const kinds = typedExpressions(2000, 3);
    const all = kinds.flatMap(([, expressions]) => expressions);
    // Evaluators may choose among error codes, and Java writes some doubles with a digit more than they need.
    const plain = (value) =>
      isError(value) ? 'error' : value.replace(/[\d.]+E-?\d+/g, (double) => `${Number(double)}e0`);
    let saxon;

    before(() => {
      saxon = new Map(saxonValues(all, TYPED_DOCUMENT).map((value, index) => [all[index], plain(value)]));
    });

    for (const [kind, expressions] of kinds) {
      it(`gives Saxon's values and errors for ${kind}`, () => {
        const ours = valuesOf(expressions, TYPED_DOCUMENT, { binding: 'xslt2' }).map(plain);
        const theirs = expressions.map((expression) => saxon.get(expression));
        assert.deepEqual(differences(expressions, ours, theirs), []);
        assert.ok(ours.filter((value) => value !== 'error').length > expressions.length / 2);
      });
    }
  });

  it("has Saxon's results as the expected ones in its XPath 2 cases", () => {
    const expressions = XPATH_2.CASES.map(([expression]) => expression);
    const expected = XPATH_2.CASES.map(([, value]) => value);
    assert.deepEqual(differences(expressions, expected, saxonValues(expressions, XPATH_2.DOCUMENT)), []);
  });
});

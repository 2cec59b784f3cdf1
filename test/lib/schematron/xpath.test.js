const assert = require('node:assert/strict');
const { evaluateXPathToString } = require('fontoxpath');
const { parseXmlDocument } = require('slimdom');
const { valuesOf } = require('./support');
const XPATH_2 = require('./xpath-2-cases');

function holds(cases, document, options) {
  for (const [expression, value] of cases) {
    it(`${expression} is ${value || 'empty'}`, () =>
      assert.deepEqual(valuesOf([expression], document, options), [value]));
  }
}

describe('XPath 1.0 in Schematron', () => {
  const document =
    '<r xmlns:p="urn:p" v="x"><b>2</b><b>10</b><div>6</div><c xml:id="c1">a<![CDATA[<]]>&amp;b<!--n--></c></r>';
  holds(
    [
      ['b', '2'],
      ['string-length(b)', '1'],
      ['b + 1', '3'],
      ["count(b) = '2'", 'true'],
      ['@v > 1', 'false'],
      ['@v != 1', 'true'],
      ["'10' < '9'", 'false'],
      ["b = '10' and b != '10' and b > 9", 'true'],
      ['absent = false()', 'true'],
      ["absent != 'x'", 'false'],
      ['3 > 2 > 1', 'false'],
      ['1 = 1 = 1', 'true'],
      ['div div 2 * *', '6'],
      ['-b | div', '-2'],
      ['absent + 1', 'NaN'],
      ['1 div 0', 'Infinity'],
      ['1 div 10000000', '0.0000001'],
      ["number(' 1e3 ')", '1000'],
      ["number('0x10')", 'NaN'],
      ['round(-2.5)', '-2'],
      ['codepoints-to-string((65, 66))', 'AB'],
      ["substring('12345', 1.5, 2.6)", '234'],
      ["substring('12345', 0 div 0, 3)", ''],
      ["translate('a-b-c', 'abc-', 'AB')", 'AB'],
      ['contains(120, 12)', 'true'],
      ['c/preceding-sibling::*[1]', '6'],
      ['(c/preceding-sibling::*)[1]', '2'],
      ['count(c/text())', '1'],
      ["id('c0 c1')", 'a<&b'],
      ['b[. = current()/div + 4]', '10'],
      ["namespace::*[name() = 'p']", 'urn:p'],
      ["matches(b, '^2$')", 'true'],
    ],
    document,
  );
});

describe('XPath 2 in Schematron', () => holds(XPATH_2.CASES, XPATH_2.DOCUMENT, { binding: 'xslt2' }));

describe('indexed predicates', () => {
  it('select what fontoxpath selects without an index', () => {
    const rows = Array.from(
      { length: 90 },
      (_, n) => `<o n="${n}" k="${n % 5}"><t r="${n % 3}"/><t r="${n % 4}" e="x"/></o>`,
    );
    const document = `<r k="2" one="1.0">${rows.join('')}</r>`;
    const predicates = [
      "[@k = '2']",
      "['2' = @k][3]",
      "[3][@k = '2']",
      '[@k = 2.0]',
      "[@k = ('1', '4')]",
      '[@k = ()]',
      "[@k != '2']",
      "[t/@r = '1']",
      "[t[@r = '1'][@e]]",
      "[t[@e][@r = '1']]",
      "[t[2][@r = '1']]",
      "[t[@r = '1'][2]]",
      "[t[@r = '1' and @e = 'x']/@e]",
      "[t[@r = '1' or @e = 'y']]",
      "[not(t[@r = '1'])]",
      "[position() < 20 and @k = '2']",
      '[@k = /r/@k]',
      '[@k = t/@r]',
      '[//t/@r = @k]',
      '[//t/@r = number(/r/@one)]',
    ];
    const expressions = ['o', '//o', '/r/*'].flatMap((base) =>
      predicates.map((each) => `string-join(${base}${each}/@n, ',')`),
    );
    const root = parseXmlDocument(document).documentElement;
    assert.deepEqual(
      valuesOf(expressions, document, { binding: 'xslt2' }),
      expressions.map((expression) => evaluateXPathToString(expression, root)),
    );
  });
});

const assert = require('node:assert/strict');
const fc = require('fast-check');
const { parseXmlDocument } = require('slimdom');
const { guardXml } = require('../../../dist/lib/xml/guard');

const guard = (text, maxDepth = 256) => guardXml(text, { maxDepth });

function accepts(parse, text) {
  try {
    parse(text);
    return true;
  } catch {
    return false;
  }
}

describe('guardXml', () => {
  it('refuses a DOCTYPE, but not the word in a comment, CDATA or an instruction', () => {
    assert.throws(() => guard('<?xml version="1.0"?>\n<!DOCTYPE a [<!ENTITY b "c">]><a/>'), {
      code: 'XML_DOCTYPE',
      message: /line 2, column 1/,
    });
    guard('<!-- <!DOCTYPE a> --><?note <!DOCTYPE a> ?><a><![CDATA[<!DOCTYPE a>]]></a>');
  });

  it('counts depth by elements alone', () => {
    guard('<a><!-- <x><x> --><![CDATA[<x><x>]]><b/><b></b></a>', 2);
    assert.throws(() => guard('<a v="/>"><!-- </a> --><b v="/>"><c/></b></a>', 2), { code: 'XML_TOO_DEEP' });
    assert.throws(() => guard('<a>'.repeat(1_000_000)), { code: 'XML_TOO_DEEP' });
  });

  for (const [cause, text] of [
    ['no root element', ' '],
    ['before all its elements are closed', '<Secret><b/>'],
    ['inside a tag', '<a b="Secret'],
    ['inside a comment', '<a><!-- Secret'],
    ['inside a CDATA', '<a><![CDATA[Secret'],
    ['does not match', '<a></Secret>'],
    ['second root', '<a/><Secret/>'],
    ['outside the root', '<a/>Secret'],
    ['starts no reference', '<a>&Secret;</a>'],
    ['starts no reference', '<a b="&#1;"/>'],
    ['is repeated', '<a Secret="1" Secret="2"/>'],
    ['is repeated', '<a xmlns:p="u" xmlns:q="u" p:b="1" q:b="2"/>'],
    ['attributes is faulty', '<a b="<Secret"/>'],
    ['not declared', '<Secret:a/>'],
    ['not declared', '<constructor:a/>'],
    ['does not allow', '<a>\x1c</a>'],
    ['does not allow', '<a>\ud800</a>'],
    ['very start', '\n<?xml version="1.0"?><a/>'],
  ]) {
    it(`names the fault in ${JSON.stringify(text)} without quoting it`, () => {
      assert.throws(() => guard(text), { code: 'XML_MALFORMED', message: RegExp(`^(?!.*Secret).*column.*${cause}`) });
    });
  }

  it('gives line and column whatever the line ends', () => {
    assert.throws(() => guard('<a>\r\n\r\n  </b>'), /line 3, column 3/);
    assert.throws(() => guard('<a>\r\n\r\r\n  </b>'), /line 4, column 3/);
  });

  it('agrees with a DOM parser on damaged documents', () => {
    const intact = `<?xml version="1.0"?><!--c--><p:a xmlns:p="u" b='1&#x41;' p:c="é"><?i d?>t&lt;<e/><![CDATA[<]]></p:a >`;
    const piece = fc.constantFrom('', ...'<>&;"\'=/!?-:[] \n\0ax1#😀', '--', ']]>', '<e>', '</e>', ' b="2"', 'xml');
    const damage = fc.array(fc.tuple(fc.nat(intact.length), fc.nat(3), piece), { minLength: 1, maxLength: 2 });
    const verdicts = new Set();
    const agrees = fc.property(damage, (edits) => {
      const text = edits.reduce((xml, [at, cut, put]) => xml.slice(0, at) + put + xml.slice(at + cut), intact);
      verdicts.add(accepts(guard, text));
      assert.equal(accepts(guard, text), accepts(parseXmlDocument, text), text);
    });
    fc.assert(agrees, { seed: 4, numRuns: 3000 });
    assert.equal(verdicts.size, 2);
  });
});

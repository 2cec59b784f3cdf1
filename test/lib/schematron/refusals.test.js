const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { assertion, engineFor, findingsOf, ISO, rule, schema, writeFiles } = require('./support');

const XSLT2 = 'queryBinding="xslt2"';
const testing = (test, attributes) => schema(`\n${rule('a', `\n${assertion(test)}`)}`, attributes);

describe('a schema that does not compile', () => {
  for (const [name, files, message] of [
    ['bad syntax', testing('count(b'), /^main\.sch, line 3: in "count\(b", the expression ends too soon/],
    ['stray brackets', testing('a) or (b', XSLT2), /line 3: .*XPST0003/],
    ['an empty test', testing(''), /line 3: .*XPST0003/],
    ['an unknown function', testing('lenght(.)'), /line 3: .*lenght/],
    ['a wrong number of arguments', testing('contains(.)'), /line 3: .*contains/],
    ['an undeclared prefix', testing('hl7:id'), /line 3: .*prefix hl7/],
    ['an undefined variable', testing('$v'), /line 3: .*\$v is not defined/],
    ['an undefined variable in a cast', testing('xs:date($v)', XSLT2), /line 3: .*XPST0008/],
    ['a circular variable', schema('<let name="a" value="$b"/><let name="b" value="$a"/>'), /depends on itself/],
    ['a missing attribute', schema('<pattern><rule/></pattern>'), /line 1: rule needs the attribute "context"/],
    ['an unknown binding', schema('', 'queryBinding="stx"'), /"stx" is not supported/],
    ['an unknown phase', schema('<phase id="a"/>', 'defaultPhase="b"'), /no phase "b", only a, #ALL/],
    ['another kind of XML', '<schema/>', /not a Schematron schema/],
    ['ill-formed XML', '<schema>\n<a></schema>', /^main\.sch, line 2: .*ill-formed/],
    ['an include of itself', schema('<include href="main.sch"/>'), /includes itself/],
    [
      'a rule that extends itself',
      schema(
        '<pattern><rule abstract="true" id="r"><extends rule="r"/></rule><rule context="a"><extends rule="r"/></rule></pattern>',
      ),
      /"r" extends itself/,
    ],
    [
      'a fault in an included file',
      {
        'main.sch': schema('<include href="p.sch"/>'),
        'p.sch': `<pattern xmlns="${ISO}">\n<rule context="a["/></pattern>`,
      },
      /^p\.sch, line 2: /,
    ],
  ]) {
    it(`is refused for ${name}`, () =>
      assert.throws(() => engineFor(files).load(), { code: 'SCHEMA_INVALID', message }));
  }

  it('is refused for a missing include', () => {
    const expected = { code: 'SCHEMA_UNREADABLE', message: 'main.sch, line 1: "gone.sch" does not exist' };
    assert.throws(() => engineFor(schema('<include href="gone.sch"/>')).load(), expected);
  });
});

describe('a schema with loose ends', () => {
  it('loads with a warning for each, and fails a document that reaches a missing file', () => {
    const engine = engineFor(schema(rule('a', `<extends rule="r"/>${assertion("not(@c = document('voc.xml')//@v)")}`)));
    assert.deepEqual(engine.load(), [
      'main.sch, line 1: there is no abstract rule "r" to extend',
      'main.sch, line 1: "voc.xml" does not exist',
    ]);
    assert.deepEqual(engine.validate('<b/>').findings, []);
    assert.equal(engine.validate('<a c="1"/>').findings[0].kind, 'evaluation-error');
  });

  it('warns if it has nothing to check', () => assert.match(engineFor(schema('')).load()[0], /no rule is active/));
});

describe('a schema that reaches outside its folder', () => {
  const forbidden = { code: 'SCHEMA_FORBIDDEN_PATH', message: /^main\.sch, line \d/ };
  let top;
  const inFolder = (text, options) => {
    writeFiles({ 'rules/main.sch': text }, top);
    return engineFor({}, { files: [path.join(top, 'rules/main.sch')], ...options });
  };

  before(() => {
    const outside = `<pattern xmlns="${ISO}"><rule context="/">${assertion('false()', 'outside')}</rule></pattern>`;
    top = writeFiles({ 'other.xml': outside, 'rules-2/other.xml': outside, 'rules/inside.xml': '<a/>' });
    fs.symlinkSync(path.join(top, 'other.xml'), path.join(top, 'rules/link.xml'));
    fs.symlinkSync(top, path.join(top, 'rules/up'));
  });

  for (const href of [
    '../other.xml',
    '%2e%2e/other.xml',
    '../rules-2/other.xml',
    '../absent.xml',
    'TOP/other.xml',
    'link.xml',
    'up/other.xml',
    'file://TOP/rules/inside.xml',
  ]) {
    it(`is refused at ${href}`, () => {
      const target = href.replace('TOP', top);
      assert.throws(() => inFolder(schema(`<include href="${target}"/>`)).load(), forbidden);
      assert.throws(() => inFolder(testing(`document('${target}')`)).load(), forbidden);
      for (const test of ['doc(@href)', 'doc-available(@href)', 'head(doc(@href))']) {
        assert.throws(() => inFolder(testing(test, XSLT2)).validate(`<a href="${target}"/>`), forbidden);
      }
    });
  }

  it('may read below a stated root', () => {
    const engine = inFolder(schema('<include href="../other.xml"/><include href="link.xml"/>'), { root: top });
    assert.deepEqual(
      engine.validate('<a/>').findings.map(({ text }) => text),
      ['outside', 'outside'],
    );
  });
});

describe('a document that cannot be checked', () => {
  for (const [code, document] of [
    ['XML_MALFORMED', '<a><b>Tester'],
    ['XML_MALFORMED', ''],
    ['XML_DOCTYPE', '<!DOCTYPE a [<!ENTITY e "Tester">]><a>&e;</a>'],
    ['XML_TOO_DEEP', '<a>'.repeat(100000)],
    ['XML_ENCODING', Buffer.from('<a>Tester\xff</a>', 'latin1')],
  ]) {
    it(`is refused with ${code}`, () => {
      assert.throws(
        () => findingsOf(testing('b'), document),
        (error) => error.code === code && !error.message.includes('Tester'),
      );
    });
  }

  it('does not include one that is as deep as the highest limit allows', () => {
    const deep = `${'<b>'.repeat(999)}<a>x</a>${'</b>'.repeat(999)}`;
    const findings = findingsOf(testing('/ != . or preceding::a or not(//a/ancestor::b)'), deep, {
      maxDepth: 1000,
      svrl: true,
    });
    assert.deepEqual(
      findings.map(({ kind }) => kind),
      ['failed-assert'],
    );
  });

  for (const [name, test] of [
    ['a regular expression', "matches(., '^(x+)+$')"],
    ['a loop in fontoxpath', 'every $n in 1 to xs:integer(string-length(.) * 1e9) satisfies [$n]?1 > 0'],
  ]) {
    it(`is stopped at the time limit in ${name}, and the next one is checked`, () => {
      const engine = engineFor(schema(rule('a', `\n${assertion(test)}`) + rule('b', assertion('false()')), XSLT2), {
        timeout: 1000,
      });
      const expected = { code: 'SCHEMATRON_TIMEOUT', message: /1000 ms ran out in the assert at main\.sch, line 2/ };
      assert.throws(() => engine.validate(`<a>${'x'.repeat(60)}!</a>`), expected);
      assert.equal(engine.validate('<b/>').findings.length, 1);
    });
  }
});

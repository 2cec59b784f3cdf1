const assert = require('node:assert/strict');
const { evaluateXPathToNodes, evaluateXPathToStrings } = require('fontoxpath');
const { parseXmlDocument } = require('slimdom');
const { assertion, engineFor, findingsOf, ISO, rule, schema, textsOf, valuesOf } = require('./support');

const XSLT2 = 'queryBinding="xslt2"';
const say = (text) => assertion('false()', text);
const valueOf = (select) => `<value-of select="${select}"/>`;

describe('Schematron rules', () => {
  it('give a finding its test, place, text and diagnostics', () => {
    const rules = rule(
      'h:id',
      `<assert id="a1" flag="f" see="https://example.org/a1" diagnostics="d" test="@root  or
        @nullFlavor"> <name/> <emph>needs</emph> a root,
        not ${valueOf('@extension')}</assert>`,
    );
    const diagnostics = `<diagnostics><diagnostic id="d">In <name path="name(..)"/></diagnostic></diagnostics>`;
    const document = '<v:m xmlns:v="urn:h">\n<v:id root="1"/>\n<v:id extension="&lt;7"/></v:m>';
    assert.deepEqual(findingsOf(schema(`<ns prefix="h" uri="urn:h"/>${rules}${diagnostics}`), document), [
      {
        severity: 'error',
        text: 'v:id needs a root, not <7',
        location: '/m[1]/id[2]',
        line: 3,
        kind: 'failed-assert',
        test: '@root or @nullFlavor',
        schema: 'main.sch',
        id: 'a1',
        flag: 'f',
        see: 'https://example.org/a1',
        diagnostics: [{ id: 'd', text: 'In v:m' }],
      },
    ]);
  });

  it("take their severity from the check's role or flag, else the rule's, else their kind", () => {
    const checks = `<assert test="0"/><report test="1"/><assert test="0" role="WARN"/><report test="1" flag="fatal"/>`;
    const rules = `${rule('a', checks)}<pattern><rule context="a" role="info"><assert test="0"/></rule></pattern>`;
    const severities = findingsOf(schema(rules), '<a/>').map(({ severity }) => severity);
    assert.deepEqual(severities, ['error', 'warning', 'warning', 'error', 'info']);
  });

  const document = '<r><a k="1"><b/><b k="1">t</b></a><a><c><b k="2"/></c></a><!--n--></r>';
  for (const [context, expected] of [
    ['/', '/r[1]'],
    ['/a', ''],
    ['b[1]', '/r[1]/a[1]/b[1] /r[1]/a[2]/c[1]/b[1]'],
    ['b[@k][1]', '/r[1]/a[1]/b[2] /r[1]/a[2]/c[1]/b[1]'],
    ['a[2]//b | /r/a/b[last()]', '/r[1]/a[1]/b[2] /r[1]/a[2]/c[1]/b[1]'],
    ['*[b]/b[@k = 2]', '/r[1]/a[2]/c[1]/b[1]'],
    ['(c | d)/b', '/r[1]/a[2]/c[1]/b[1]'],
    ['a/@k', '/r[1]/a[1]/@k'],
    ['text() | comment()', '/r[1]/a[1]/b[2]/text()[1] /r[1]/comment()[1]'],
    ['b[../@k = current()/@k]', '/r[1]/a[1]/b[2]'],
    ['a[@k castable as xs:integer]/b[1] | /r', '/r[1] /r[1]/a[1]/b[1]'],
    ["key('k', '2')", '/r[1]/a[2]/c[1]/b[1]'],
  ]) {
    it(`match the context ${context}`, () => {
      const findings = findingsOf(
        schema(`<xsl:key name="k" match="b" use="@k"/>${rule(context, say('x'))}`, XSLT2),
        document,
      );
      assert.equal(findings.map(({ location }) => location).join(' '), expected);
    });
  }

  it('fire only the first that matches in each pattern', () => {
    const first = `<pattern><rule context="b[@k]">${say('keyed')}</rule><rule context="b">${say('other')}</rule></pattern>`;
    assert.deepEqual(textsOf(schema(first + rule('c/b', say('again'))), document), [
      'other',
      'keyed',
      'keyed',
      'again',
    ]);
  });

  it('run the patterns of the phase, with its variables', () => {
    const phased = schema(
      `<let name="v" value="'schema'"/><phase id="one"><active pattern="p1"/></phase>
      <phase id="two"><let name="v" value="'phase'"/><active pattern="p2"/></phase>
      <pattern id="p1"><rule context="/">${say('1')}</rule></pattern>
      <pattern id="p2"><rule context="/">${say(valueOf('$v'))}</rule></pattern>`,
      'defaultPhase="one"',
    );
    const texts = ['', 'two', '#ALL'].map((phase) => textsOf(phased, '<a/>', { phase }));
    assert.deepEqual(texts, [['1'], ['phase'], ['1', 'schema']]);
  });

  it('fill in the parameters of an abstract pattern, each by its whole name', () => {
    const patterns = `<pattern abstract="true" id="has"><rule context="$e"><assert test="$each">${valueOf('name($e)')}no $e</assert></rule></pattern>
      <pattern is-a="has"><param name="e" value="a"/><param name="each" value="c"/></pattern>`;
    assert.deepEqual(
      findingsOf(schema(patterns), document).map(({ test, location }) => [test, location]),
      [['c', '/r[1]/a[1]']],
    );
  });

  it('include a part of a file, and the content of a rule', () => {
    const files = {
      'main.sch': schema('<include href="my%20parts/all.sch#wanted"/>'),
      'my parts/all.sch': schema(
        `${rule('/', say('no'))}<pattern id="wanted"><rule context="/"><extends href="rule.sch"/></rule></pattern>`,
      ),
      'my parts/rule.sch': `<rule xmlns="${ISO}">${say('yes')}</rule>`,
    };
    assert.deepEqual(textsOf(files, '<a/>'), ['yes']);
  });

  it('read Schematron 1.5, with its keys', () => {
    const old = `<schema xmlns="http://www.ascc.net/xml/schematron"><pattern name="p">
      <rule context="b"><key name="bs" path="@k"/></rule>
      <rule context="a">${assertion("key('bs', @k)", 'no twin')}</rule></pattern></schema>`;
    assert.deepEqual(
      findingsOf(old, document).map(({ location }) => location),
      ['/r[1]/a[2]'],
    );
  });

  it('keep the types of variables that pass between the two evaluators', () => {
    const head = `<let name="day" value="xs:date(r/@day)"/><let name="bs" value="//b"/><let name="n" value="count($bs)"/>
      <let name="next" value="$day + xs:dayTimeDuration('P1D')"/><let name="list"><i xmlns="">1</i><i xmlns="">2</i></let>`;
    const expressions = [
      '$next > $day',
      'string($next)',
      'reverse(1 to $n)',
      'max($bs)',
      'avg($list/i)',
      'max(b[. = current()/b[1]])',
    ];
    const values = valuesOf(expressions, '<r day="2024-12-31"><b>4</b><b>5</b></r>', { binding: 'xslt2', head });
    assert.deepEqual(values, ['true', '2025-01-01', '2 1', '5', '1.5', '4']);
  });

  it("call the schema's own XSLT functions", () => {
    const head = `<ns prefix="u" uri="urn:u"/><let name="base" value="10"/><let name="n" value="0"/>
      <xsl:function name="u:digit-sum" as="xs:integer"><xsl:param name="n" as="xs:integer"/>
        <xsl:variable name="last" select="$n mod $base"/>
        <xsl:choose><xsl:when test="$n = 0">0</xsl:when>
          <xsl:otherwise><xsl:sequence select="$last + u:digit-sum($n idiv $base)"/></xsl:otherwise></xsl:choose>
      </xsl:function>
      <xsl:function name="u:checks" as="xs:boolean"><xsl:param name="id"/>
        <xsl:value-of select="u:digit-sum(xs:integer($id)) = 10"/>
      </xsl:function>`;
    const values = valuesOf(['u:digit-sum(@id)', 'not(u:checks(@id))', 'not(u:checks(11))'], '<r id="1234"/>', {
      binding: 'xslt2',
      head,
    });
    assert.deepEqual(values, ['10', 'false', 'true']);
  });

  it('fail the document when they cannot be evaluated, without quoting it, and go on', () => {
    const checks = ['@v > 1', 'xs:date(@v)', 'doc(@v)'].map((test) => `<report role="info" test="${test}"/>`);
    const rules = rule('a', checks.join('') + say('last')) + rule('a[@v > 1]', say('never'));
    const findings = findingsOf(schema(rules, XSLT2), '<a v="Tester"/>');
    const error = 'error evaluation-error';
    assert.deepEqual(
      findings.map(({ severity, kind }) => `${severity} ${kind}`),
      [error, error, error, 'error failed-assert', 'warning evaluation-error'],
    );
    assert.match(findings[0].text, /main\.sch, line 1.*FORG0001/);
    assert.doesNotMatch(JSON.stringify(findings), /Tester/);
  });

  it('are reported in SVRL, with locations that select the nodes', () => {
    const checks = `<report id="r" role="info" test="@v &lt; 2" diagnostics="d">${valueOf('.')}</report>`;
    const diagnostics = '<diagnostics><diagnostic id="d" xml:lang="nl">klein</diagnostic></diagnostics>';
    const engine = engineFor(schema(`<ns prefix="h" uri="urn:h"/>${rule('h:b', checks)}${diagnostics}`), {
      svrl: true,
    });
    const message = '<a xmlns="urn:h"><b v="5"/><b xmlns="urn:other"/><b v="1">&lt;/svrl:text> &amp;</b></a>';
    const svrl = parseXmlDocument(engine.validate(message).svrl);
    const strings = (path) => evaluateXPathToStrings(path, svrl);
    assert.deepEqual(strings('/*/*/local-name()'), [
      'ns-prefix-in-attribute-values',
      'active-pattern',
      'fired-rule',
      'fired-rule',
      'successful-report',
    ]);
    assert.deepEqual(
      strings('//*:successful-report/(string(@test), string(@role), *:text/string(), .//@xml:lang/string())'),
      ['@v < 2', 'info', '</svrl:text> &', 'nl'],
    );
    const [found] = evaluateXPathToNodes(strings('//@location')[0], parseXmlDocument(message));
    assert.equal(found.getAttribute('v'), '1');
  });
});

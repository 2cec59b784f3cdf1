const assert = require('node:assert/strict');
const { evaluateXPathToStrings } = require('fontoxpath');
const { parseXmlDocument } = require('slimdom');
const { assertion, engineFor, findingsOf, ISO, rule, schema, textsOf, valuesOf } = require('./support');

const XSLT2 = 'queryBinding="xslt2"';

describe('a schema in the style of NEMSIS', () => {
  const main = schema(
    `<ns prefix="e" uri="urn:ems"/><let name="missing" value="''"/>
    <xsl:variable name="labels"><include href="labels.xml#all"/></xsl:variable>
    <xsl:key name="label" match="e:label" use="@for"/>
    <pattern><rule context="e:times">
      <let name="involved" value="e:left, e:back"/><let name="missing" value="concat(local-name(), '.1 other.2')"/>
      <assert role="[WARNING]" diagnostics="where" test="xs:dateTime(e:back) ge xs:dateTime(e:left)">
        <value-of select="key('label', 'back', $labels)"/> is too early.</assert>
    </rule></pattern>
    <diagnostics><diagnostic id="where"><report xmlns="urn:ems" on="{name()}">
      <xsl:copy-of select="../e:id"/>
      <xsl:for-each select="$involved"><xsl:element name="at{position()}">
        <xsl:attribute name="path"><xsl:apply-templates select="." mode="schematron-get-full-path"/></xsl:attribute>
        <xsl:for-each select="@*"><xsl:attribute name="{name()}" select="."/></xsl:for-each>
      </xsl:element></xsl:for-each>
      <xsl:variable name="here" select="."/>
      <xsl:for-each select="tokenize($missing, ' ')">
        <xsl:variable name="owner" select="$here[starts-with(current(), local-name())]"/>
        <gap><xsl:choose><xsl:when test="$owner">own</xsl:when><xsl:otherwise><xsl:value-of select="."/></xsl:otherwise></xsl:choose></gap>
      </xsl:for-each>
    </report></diagnostic></diagnostics>`,
    XSLT2,
  );
  const labels = '<labels xmlns="urn:ems" id="all"><label for="back">The return</label></labels>';

  it('takes its role in brackets, its labels from a key, and builds its diagnostic in SVRL', () => {
    const engine = engineFor({ 'main.sch': main, 'labels.xml': labels }, { svrl: true });
    assert.deepEqual(engine.load(), []);
    const document = `<run xmlns="urn:ems" xmlns:x="urn:x"><id>7</id><times>
      <left>2024-01-01T10:00:00-05:00</left><back x:by="a&amp;b">2024-01-01T11:00:00Z</back></times></run>`;
    const { findings, svrl } = engine.validate(document);
    assert.deepEqual(
      findings.map(({ severity, text }) => [severity, text]),
      [['warning', 'The return is too early.']],
    );
    const strings = (path) => evaluateXPathToStrings(`//Q{urn:ems}report/(${path})`, parseXmlDocument(svrl));
    assert.deepEqual(strings('@on | */text()'), ['times', '7', 'own', 'other.2']);
    assert.deepEqual(evaluateXPathToStrings(strings('*:at2/@path')[0], parseXmlDocument(document)), [
      '2024-01-01T11:00:00Z',
    ]);
  });
});

describe('the text of a finding', () => {
  for (const part of [
    '<xsl:call-template name="t"/>',
    '<xsl:number/>',
    '<xsl:variable name="v" select="unknown()"/><value-of select="$v"/>',
    '<xsl:value-of select="$undefined"/>',
    '<value-of select="unparsed-text(.)"/>',
    '<b xmlns=""><xsl:if test="a["/></b>',
  ]) {
    it(`does without ${part}, with a warning at loading`, () => {
      const diagnostics = `<diagnostics><diagnostic id="d">a ${part} b</diagnostic></diagnostics>`;
      const engine = engineFor(
        schema(`${rule('/', `<assert test="b" diagnostics="d">a ${part} b</assert>`)}\n${diagnostics}`, XSLT2),
      );
      const lines = engine.load().map((warning) => /^main\.sch, line (\d): .*left out/.exec(warning)[1]);
      assert.deepEqual(lines, ['1', '2']);
      const [{ kind, text, diagnostics: notes }] = engine.validate('<a/>').findings;
      assert.deepEqual([kind, text, notes], ['failed-assert', 'a b', [{ id: 'd', text: 'a b' }]]);
    });
  }

  it('does not turn a warning into an error when it cannot be filled in', () => {
    const failing = '<value-of select="@v + 1"/>';
    const checks = `<report test="1">Odd: ${failing}</report><report test="1" diagnostics="d">Even</report>`;
    const diagnostics = `<diagnostics><diagnostic id="d">${failing}</diagnostic></diagnostics>`;
    const [first, second] = findingsOf(schema(rule('a', checks) + diagnostics, XSLT2), '<a v="x"/>');
    assert.deepEqual([first.severity, second.severity, second.text], ['warning', 'warning', 'Even']);
    assert.match(first.text, /^Odd: .*could not be evaluated/);
  });
});

describe('a schema, as the skeleton takes it,', () => {
  it('builds variables from elements and XSLT', () => {
    const head = `<xsl:variable name="tree"><xsl:for-each select="r/b"><i xmlns="" n="{. * 2}"/></xsl:for-each></xsl:variable>
      <xsl:variable name="list" as="element()*"><i xmlns="">1</i> <i xmlns="">2</i></xsl:variable>
      <xsl:variable name="text"><xsl:value-of select="count(//b)"/></xsl:variable><xsl:variable name="none"/>`;
    const expressions = ['$tree/i/@n', 'count($list)', '$text + 1', 'boolean($none)', '$fileNameParameter'];
    const values = valuesOf(expressions, '<r><b>4</b><b>5</b></r>', { binding: 'xslt2', head });
    assert.deepEqual(values, ['8 10', '2', '3', 'false', '']);
  });

  it("sees another phase's variable", () => {
    const head = '<phase id="other"><let name="v" value="1"/></phase>';
    assert.deepEqual(valuesOf(['$v'], '<a/>', { head }), ['1']);
  });

  it('keeps decimals exact in its own functions, and passes values to expressions with maps', () => {
    const head = `<ns prefix="u" uri="urn:u"/><let name="day" value="xs:date('2024-02-29')"/>
      <xsl:function name="u:sum"><xsl:param name="a" as="xs:decimal"/><xsl:sequence select="$a + 0.2"/></xsl:function>
      <xsl:function name="u:twice"><xsl:param name="a"/><xsl:sequence select="map { 1: $a * 2 }?1"/></xsl:function>`;
    const expressions = ['u:sum(@v) = 0.3', 'u:twice(2)', 'year-from-date([$day]?1)'];
    assert.deepEqual(valuesOf(expressions, '<a v="0.1"/>', { binding: 'xslt2', head }), ['true', '4', '2024']);
  });

  it('still checks the other nodes if a context cannot be evaluated for one', () => {
    const findings = findingsOf(schema(rule('r/a[. > 1][1]', assertion('false()')), XSLT2), '<r><a/><a>2</a></r>');
    assert.deepEqual(
      findings.map(({ severity, kind, location }) => `${severity} ${kind} ${location}`),
      ['warning evaluation-error /r[1]', 'error failed-assert /r[1]/a[2]'],
    );
  });

  it('follows XInclude', () => {
    const files = {
      'main.sch': schema('<include xmlns="http://www.w3.org/2001/XInclude" href="p.sch"/>'),
      'p.sch': `<pattern xmlns="${ISO}"><rule context="/">${assertion('b', 'included')}</rule></pattern>`,
    };
    assert.deepEqual(textsOf(files, '<a/>'), ['included']);
  });

  it('warns of asserts inside XSLT, which are not run', () => {
    const engine = engineFor(schema(rule('/', `<xsl:if test="a">${assertion('b')}</xsl:if>`)));
    assert.match(engine.load().join(), /line 1: xsl:if is not run/);
  });
});

// Schemas of our own that are built the way HL7's Trifolia and ART-DECOR build theirs.
const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const path = require('node:path');
const { assertion, engineFor, ISO, rule, schema, writeFiles } = require('./support');

const NAMESPACES = `<ns prefix="hl7" uri="urn:hl7-org:v3"/><ns prefix="voc" uri="urn:voc"/>
  <ns prefix="xsi" uri="http://www.w3.org/2001/XMLSchema-instance"/><ns prefix="xml" uri="http://www.w3.org/XML/1998/namespace"/>`;

const observation = (content) =>
  `<ClinicalDocument xmlns="urn:hl7-org:v3" xmlns:v3="urn:hl7-org:v3" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
    <entry><observation><templateId root="2.999.1" extension="2024"/>${content}</observation></entry>
    <entry><observation><templateId root="2.999.2"/><code code="unchecked"/></observation></entry>
  </ClinicalDocument>`;

function vocabulary(sets, codes) {
  const code = (set) => (_, n) => `<code value="code-${set}-number-${n}" displayName="An invented concept"/>\n`;
  const system = (_, set) =>
    `<system valueSetOid="2.999.${set}">${Array.from({ length: codes }, code(set)).join('')}</system>`;
  return `<systems xmlns="urn:voc">${Array.from({ length: sets }, system).join('')}</systems>`;
}

const IN_VALUE_SET = "@code=document('voc.xml')/voc:systems/voc:system[@valueSetOid='2.999.3']/voc:code/@value";

function findsIn(makeEngine, cases) {
  let engine;
  before(() => assert.deepEqual((engine = makeEngine()).load(), []));
  for (const [name, content, expected] of cases) {
    it(name, () =>
      assert.deepEqual(
        engine.validate(observation(content)).findings.map(({ text }) => text),
        expected,
      ),
    );
  }
}

describe('a schema in the style of C-CDA', () => {
  const main = schema(`${NAMESPACES}
    <phase id="errors"><active pattern="new"/><active pattern="twins"/><active pattern="withdrawn"/></phase>
    <pattern id="old"><rule id="base" abstract="true">
      ${assertion(`count(hl7:code[${IN_VALUE_SET} or @nullFlavor])=1`, 'code')}
      ${assertion("not(hl7:value) or hl7:value[@xsi:type='PQ' or @xsl:type='PQ']/@value > 0", 'value')}
    </rule></pattern>
    <pattern id="new">
      <rule id="derived" abstract="true"><extends rule="base"/>
        ${assertion("not(hl7:text/hl7:reference) or count(//*[@ID=substring-after(current()/hl7:text/hl7:reference/@value, '#')])='1'", 'reference')}
        ${assertion('not(text()[normalize-space()]) and not(tested)', 'mixed')}
      </rule>
      <rule context="hl7:act[hl7:templateId[@root='2.999.1']] | hl7:observation[hl7:templateId[@root='2.999.1' and @extension='2024']]">
        <extends rule="derived"/></rule>
    </pattern>
    <pattern id="twins"><rule context="hl7:templateId[@extension][contains(' 2.999.8 2.999.9 ', concat(' ', @root, ' '))]">
      <let name="root" value="@root"/>${assertion('../hl7:templateId[(@root=$root) and not(@extension)]', 'twin of <value-of select="@root"/>')}
    </rule></pattern>`);
  const code = '<code code="code-3-number-79"/>';

  findsIn(
    () => engineFor({ 'main.sch': main, 'voc.xml': vocabulary(10, 80) }, { phase: 'errors' }),
    [
      [
        'passes a sound entry',
        `${code}<text ID="t"><reference value="#t"/></text><value xsi:type="PQ" value="1"/>`,
        [],
      ],
      ['refuses a code of another value set', '<code code="code-4-number-1"/>', ['code']],
      ['takes a null flavor', '<code nullFlavor="UNK"/>', []],
      ['fails a comparison with what is no number', `${code}<value xsi:type="PQ" value="high"/>`, ['value']],
      ['follows references', `${code}<text><reference value="#gone"/></text>stray`, ['reference', 'mixed']],
      ['looks for the unversioned template', `${code}<templateId root="2.999.9" extension="1"/>`, ['twin of 2.999.9']],
    ],
  );

  it('keeps the codes that it needs of a large vocabulary, and not the tree', () => {
    const folder = writeFiles({
      'main.sch': schema(NAMESPACES + rule('*', assertion(IN_VALUE_SET))),
      'voc.xml': vocabulary(100, 1000),
    });
    const script = `
      const { Engine } = require(${JSON.stringify(require.resolve('../../../dist/lib/schematron/engine'))});
      const engine = new Engine({ files: [process.argv[1]], timeout: 50000, maxDepth: 9 });
      const used = () => (Array.from({ length: 6 }, () => gc()), process.memoryUsage().heapUsed);
      const before = used();
      engine.load();
      const { findings } = engine.validate('<a code="code-3-number-7"/>');
      setImmediate(() => console.log(used() - before, findings.length));`;
    // A job of V8's optimiser that is still under way would hold on to the tree for a moment.
    const output = execFileSync(process.execPath, [
      '--expose-gc',
      '--no-concurrent-recompilation',
      '-e',
      script,
      path.join(folder, 'main.sch'),
    ]);
    const [kept, findings] = String(output).split(' ').map(Number);
    assert.equal(findings, 0);
    assert.ok(kept < 3e6, `${kept} bytes are kept of a 7 MB file`);
  });
});

describe('a schema in the style of ART-DECOR', () => {
  const part = (name, attributes, body) => `<${name} xmlns="${ISO}" ${attributes}>${body}</${name}>`;
  const template = "hl7:observation[hl7:templateId[@root = '2.999.1']]";
  const under = (step, body) => `<rule fpi="RULC-1" context="*[${template}]/${template}/${step}">${body}</rule>`;
  const valueSet = "doc('include/voc-1-DYNAMIC.xml')//valueSet[1]";
  const concepts = Array.from({ length: 70 }, (_, n) => `<concept code="c${n}" codeSystem="2.999.5"/>`).join('');
  const fillers = Array.from({ length: 200 }, (_, n) => `include/template-${n + 10}.sch`);
  const files = {
    'main.sch': schema(
      `${NAMESPACES}<pattern>${['PQ', 'ANY'].map((type) => `<include href="include/DTr1_${type}.sch"/>`).join('')}</pattern>
      ${['include/template-1.sch', ...fillers].map((file) => `<include href="${file}"/>`).join('')}`,
      'queryBinding="xslt2"',
    ),
    ...Object.fromEntries(
      fillers.map((file, n) => [
        file,
        part(
          'pattern',
          '',
          `<rule context="*[hl7:templateId/@root='2.999.${n + 10}']">${assertion('false()', `template ${n + 10}`)}</rule>`,
        ),
      ]),
    ),
    'include/voc-1-DYNAMIC.xml': `<valueSets><valueSet><conceptList>${concepts}<exception code="UNK"/></conceptList></valueSet></valueSets>`,
    'include/DTr1_ANY.sch': part(
      'rule',
      'abstract="true" id="ANY"',
      assertion(
        "not(@nullFlavor) or not(@* except (@xsi:type|@*:valueSet|@nullFlavor|@unit[. = '1']) | text()[string-length(normalize-space()) gt 0])",
        `null with <value-of select="for $a in (@* except @nullFlavor) return name($a)"/>`,
      ),
    ),
    'include/DTr1_PQ.sch': part(
      'rule',
      'abstract="true" id="PQ"',
      `<extends rule="ANY"/>
      ${assertion('not(@value) or @value castable as xs:decimal', 'decimal')}
      <let name="units" value="if (doc-available('include/voc-UCUM.xml')) then doc('include/voc-UCUM.xml')//@unit else ('g', '1')"/>
      ${assertion('not(@unit) or @unit = $units', 'unit')}`,
    ),
    'include/template-1.sch': part(
      'pattern',
      'id="template-1"',
      `<title>One</title>
      ${under(
        `hl7:code[concat(@code, @codeSystem) = ${valueSet}/conceptList/concept/concat(@code, @codeSystem) or @nullFlavor]`,
        `
        <let name="theNullFlavor" value="@nullFlavor"/>
        <let name="found" value="exists(${valueSet}/conceptList/exception[@code = $theNullFlavor])"/>
        ${assertion('not(@nullFlavor) or $found', 'flavor')}`,
      )}
      ${under(
        'hl7:methodCode',
        `<let name="theCode" value="@code"/><let name="theCodeSystem" value="@codeSystem"/>
        ${assertion(`exists(${valueSet}[conceptList/concept[@code = $theCode][@codeSystem = $theCodeSystem] or completeCodeSystem])`, 'method')}`,
      )}
      ${under(
        'hl7:value',
        `<extends rule="PQ"/>
        ${assertion("empty(@xsi:type) or resolve-QName(@xsi:type, .) = QName('urn:hl7-org:v3', 'PQ')", 'type {<value-of select="namespace-uri-from-QName(resolve-QName(@xsi:type,.))"/>}')}`,
      )}
      ${under(
        'hl7:telecom',
        ['use', 'rank']
          .map(
            (name) => `<let name="theAttValue" value="distinct-values(tokenize(normalize-space(@${name}),' '))"/>
        <let name="theAttCheck" value="for $code in $theAttValue return if ($code = ('H', 'WP', '1')) then ($code) else ()"/>
        ${assertion('count($theAttValue) = count($theAttCheck)', name)}`,
          )
          .join(''),
      )}
      ${under('*[not(self::hl7:templateId | self::hl7:code | self::hl7:value)]', assertion('not(.)', 'closed: <name/>'))}
      ${under('hl7:code', assertion('false()', 'code'))}`,
    ),
  };

  findsIn(
    () => engineFor(files),
    [
      [
        'passes a sound entry',
        '<code code="c69" codeSystem="2.999.5"/><methodCode code="c1" codeSystem="2.999.5"/><value xsi:type="v3:PQ" value="1.5" unit="g"/><telecom use="H WP" rank="1"/>',
        [],
      ],
      ['picks rules by value set', '<code code="c70" codeSystem="2.999.5"/>', ['code']],
      ['checks code and system together', '<methodCode code="c1" codeSystem="2.999.6"/>', ['method']],
      ['checks null flavors', '<code nullFlavor="UNK"/><code nullFlavor="NA"/>', ['flavor']],
      ['resolves xsi:type', '<value xmlns:x="urn:x" xsi:type="x:PQ"/>', ['type {urn:x}']],
      [
        'applies data type rules',
        '<value nullFlavor="NI" value="1,5" unit="lb"/>',
        ['null with value unit', 'decimal', 'unit'],
      ],
      ['lets a variable be defined again', '<telecom use="H" rank="2"/>', ['rank']],
      ['closes a template', '<author/>', ['closed: author']],
      ['reaches the last of its files', '<templateId root="2.999.209"/>', ['template 209']],
    ],
  );
});

const assert = require('node:assert/strict');
const { wholeMatch } = require('../../../../dist/lib/v2/validation/profile/read/java-regex');
const { context, field, load, nist } = require('./support');

const MANY = 'Max="*"';
const OBX = ['ST', 'ST', 'NM', 'DTM', 'DTM', 'CE'].map((type) => field(type, 'RE', MANY)).join('');
const PROFILE = nist('RESULT(OBX)+', { OBX });
const VALUE_SETS = `<ValueSetLibrary><NoValidation><BindingIdentifier>LOCAL</BindingIdentifier></NoValidation>
  <ValueSetDefinitions><ValueSetDefinition BindingIdentifier="V"><ValueElement Value="A" CodeSystem="S" Usage="R"/>
  <ValueElement Value="B" CodeSystem="S" Usage="E"/><ValueElement Value="Ln" CodePattern="L\\d" Usage="P"/>
  </ValueSetDefinition></ValueSetDefinitions></ValueSetLibrary>`;

const constraint = (assertion, more = '') =>
  `<Constraint ID="C1" ${more}><Assertion>${assertion}</Assertion></Constraint>`;
const constrained = (xml, kind = 'Segment', id = 'OBX', section = 'Constraints') =>
  load({ 'p.xml': PROFILE, 'c.xml': context(section, kind, id, xml), 'v.xml': VALUE_SETS });
const has = (position) => `<Presence Path="${position}[1]"/>`;
const compares = (first, operator, second, more = '') =>
  `<PathValue Path1="${first}[*]" Operator="${operator}" Path2="${second}[*]" ${more}/>`;

describe("a profile's constraints", () => {
  for (const [assertion, passing, failing, location] of [
    [has(1), 'a', '|b', 'OBX'],
    [`<NOT>${has(1)}</NOT>`, '|b', 'a', 'OBX-1'],
    [`<AND>${has(1)}${has(2)}</AND>`, 'a|b', 'a', 'OBX'],
    [`<EXIST>${has(1)}${has(2)}${has(3)}</EXIST>`, '||1', '', 'OBX'],
    [`<XOR>${has(1)}${has(2)}</XOR>`, '|b', 'a|b', 'OBX'],
    [`<IMPLY>${has(1)}<PlainText Path="2[1]" Text="b"/></IMPLY>`, '|c', 'a|c', 'OBX-2'],
    ['<PlainText Path="1[*]" Text="a" IgnoreCase="true"/>', 'A~a', 'a~b', 'OBX-1[2]'],
    ['<PlainText Path="1[*]" Text="a" AtLeastOnce="true"/>', 'b~a', 'A', 'OBX-1'],
    ['<PlainText Path="1[*]" Text="a" Min="2" Max="2"/>', 'a~b~a', 'a~a~a', 'OBX'],
    ['<PlainText Path="1[1]" Text="a" NotPresentBehavior="FAIL"/>', 'a', '', 'OBX'],
    ['<StringList Path="1[1]" CSV="a, b"/>', 'b', 'c', 'OBX-1'],
    ['<NumberList Path="3[1]" CSV="1,2.5"/>', '||2.50', '||3', 'OBX-3'],
    ['<Format Path="1[1]" Regex="\\d|x"/>', 'x', '1x', 'OBX-1'],
    ['<StringFormat Path="1[1]" Format="LOINC"/>', '2345-7', '2345-6', 'OBX-1'],
    ['<StringFormat Path="1[1]" Format="SNOMED"/>', '260373001', '260373002', 'OBX-1'],
    ['<SimpleValue Path="3[1]" Operator="GT" Value="9"/>', '||10', '||9.0', 'OBX-3'],
    [compares(1, 'EQ', 2), 'a|a', '|a', 'OBX-2'],
    [compares(1, 'EQ', 2, 'Path2Mode="AtLeastOne"'), 'a|b~a', 'a|b~c', 'OBX-1'],
    [compares(4, 'LE', 5), '|||202401011200+0100|202401011100+0000', '|||20240102|20240101', 'OBX-4'],
    [compares(4, 'EQ', 5, 'Truncated="true"'), '|||20240101|202401011230', '|||202402|20240101', 'OBX-4'],
    [compares(4, 'EQ', 5, 'IdenticalEquality="true"'), '|||2024|2024', '|||2024|20240101', 'OBX-4'],
    ['<isNULL Path="1[1]"/>', '""', 'a', 'OBX-1'],
    ['<ValueSet Path="6[1]" ValueSetID="V" BindingLocation="1"/>', '|||||A', '|||||C', 'OBX-6'],
    [`<SubContext Path="6[*]" AtLeastOnce="true">${has(2)}</SubContext>`, '|||||a~a^b', '|||||a', 'OBX-6'],
  ]) {
    it(assertion, () => {
      const { check, warnings } = constrained(constraint(assertion));
      assert.deepEqual([check(`OBX|${passing}`), check(`OBX|${failing}`), warnings], ['', location, []]);
    });
  }

  it('apply to groups, messages and data types, and SHOULD is a warning', () => {
    const numbered = constrained(constraint('<SetID Path="1[1].1[1]"/>', 'Strength="SHOULD"'), 'Group', 'RESULT');
    assert.equal(numbered.check('OBX|1 OBX|2 OBX|2'), 'OBX[3]-1?');
    const throughout = constrained(constraint('<IZSetID Parent="2[*]" Element="1[1].1[1]"/>'), 'Message', 'M');
    assert.deepEqual([throughout.check('OBX|1 OBX|2'), throughout.check('OBX|1 OBX|3')], ['', 'OBX[2]-1']);
    const coded = constrained(constraint(has(3)), 'Datatype', 'CE');
    assert.equal(coded.check('OBX||||||a^^c~a'), 'OBX-6[2]');
    assert.equal(coded.check('OBX||||||a', { constraints: 'off' }), '');
  });

  it('decide conditional usage', () => {
    const predicate = `<Predicate Target="6[1].3[1]" TrueUsage="R" FalseUsage="X"><Condition>${has(1)}</Condition></Predicate>`;
    const { check } = constrained(predicate, 'Segment', 'OBX', 'Predicates');
    assert.equal(check('OBX|a|||||a^^c OBX||||||a OBX|a'), '');
    assert.equal(check('OBX|a|||||a OBX||||||a^^c'), 'OBX-6.3 OBX[2]-6.3');
  });

  it('are listed when they cannot be run, and refuse nothing', () => {
    for (const assertion of [
      '<Plugin QualifiedClassName="a.B"/>',
      '<Format Path="1[1]" Regex="a++"/>',
      '<PlainText Path="6[1]" Text="a"/>',
      '<PlainText Path="9[1]" Text="a"/>',
    ]) {
      const { check, warnings } = constrained(constraint(assertion));
      assert.equal(check('OBX|b|||||b'), '');
      assert.match(warnings.join(), /^Not checked in p.xml: statements with .*: C1$/);
    }
  });

  it('read regular expressions as Java does', () => {
    for (const [source, good, bad] of [
      ['(?i)ab', 'AB', 'abc'],
      ['\\p{Alpha}[\\p{Digit}_]', 'a_', 'p{'],
      ['\\A\\Q1.\\E\\-\\z', '1.-', '1x-'],
      ['[\\w-.]+]', 'a-.]', 'a,]'],
      ['\\p{L}{2}', 'éß', 'é1'],
    ]) {
      assert.deepEqual([wholeMatch(source).test(good), wholeMatch(source).test(bad)], [true, false], source);
    }
    assert.equal(wholeMatch('[a-z&&[^b]]'), undefined);
  });
});

describe("a profile's value sets", () => {
  it('hold codes to the sets that it binds', () => {
    const fields = [
      field('ST', 'R', `${MANY} Binding="V"`),
      field('CE', 'RE', 'Binding="V" BindingLocation="1:4"'),
      field('ST', 'O', 'Binding="V"'),
      field('ST', 'RE', 'Binding="LOCAL"'),
      field('ST', 'RE', 'Binding="GONE"'),
    ];
    const { check, warnings } = load({ 'p.xml': nist('PID', { PID: fields.join('') }), 'v.xml': VALUE_SETS });
    assert.equal(check('PID|A~L1~""|X^^L^A^^S|A|X|X'), '');
    assert.equal(check('PID|B~L|X^^S|X'), 'PID-1 PID-1[2] PID-2.1 PID-3?');
    assert.equal(check('PID|A|A^^T'), 'PID-2.3?');
    assert.deepEqual(warnings, ['Not checked in p.xml: value sets that are missing or empty: GONE']);
  });

  it('follow a separate bindings file, and list co-constraints as not checked', () => {
    const { check, warnings } = load({
      'PROFILE.XML': PROFILE,
      'ValueSets.xml': VALUE_SETS,
      'coconstraints.xml': '<CoConstraintContext><ByMessage/></CoConstraintContext>',
      'bindings.xml': `<ValueSetBindingsContext><ValueSetBindings><Segment><ByName Name="OBX">
        <ValueSetBinding BindingStrength="R" Target="1[*]"><BindingLocations><SimpleBindingLocation CodeLocation="."/>
        </BindingLocations><Bindings><Binding BindingIdentifier="V"/></Bindings></ValueSetBinding>
        </ByName></Segment></ValueSetBindings></ValueSetBindingsContext>`,
    });
    assert.deepEqual([check('OBX|A'), check('OBX|X'), check('OBX|X', { bindings: 'error' })], ['', 'OBX-1?', 'OBX-1']);
    assert.deepEqual(warnings, ['Not checked in PROFILE.XML: co-constraints and slicing: coconstraints.xml']);
  });
});

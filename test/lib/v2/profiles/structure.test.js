const assert = require('node:assert/strict');
const { field, load, nist } = require('./support');

describe('a profile', () => {
  it('finds missing, surplus, misplaced and unknown segments', () => {
    const { check } = load({ 'p.xml': nist('PATIENT(PID NTE*) ORDER(ORC? OBR RESULT(OBX NTE*)+)+') });
    assert.equal(check('PID NTE OBR OBX NTE OBX ORC OBR OBX'), '');
    assert.equal(check('OBR OBX'), 'PID');
    assert.equal(check('PID PID OBR OBX'), 'PID[2]');
    assert.equal(check('PID OBR OBX OBR'), 'OBX[2]');
    assert.equal(check('PID OBR OBX ORC OBX'), 'OBR[2]');
    assert.equal(check('PID OBX OBR OBX PV1'), 'OBX PV1');
    assert.equal(check('PID ZPI OBR OBX'), '');
    assert.equal(check('PID ZPI OBR OBX', { allowZSegments: false }), 'ZPI');
  });

  it('lets a segment start a new group, and lets later segments decide between groups', () => {
    const { check } = load({ 'p.xml': nist('ORDER(ORC? OBR PRIOR(ORC? OBR OBX+)*)+') });
    for (const segments of ['OBR OBR', 'ORC OBR ORC OBR', 'ORC OBR ORC OBR OBX OBR']) assert.equal(check(segments), '');
  });

  it('checks a Z-segment that it defines', () => {
    const { check } = load({ 'p.xml': nist('ZPI', { ZPI: field('NM', 'R') }) });
    assert.deepEqual([check('ZPI|1 ZZZ'), check('ZPI|x'), check('ZZZ')], ['', 'ZPI-1', 'ZPI']);
  });

  it('checks usage, cardinality, length, form and constants of fields', () => {
    const PID = [
      field('HD', 'R', 'Min="1" Max="2"'),
      field('ST', 'X'),
      field('ST', 'RE', 'MinLength="2" MaxLength="3"'),
      field('DTM'),
      field('ST', 'RE', 'ConstantValue="A&amp;B"'),
      field('NM', 'O'),
    ];
    const { check, findings } = load({ 'p.xml': nist('PID', { PID: PID.join('') }) });
    assert.equal(check('PID|a~b||a\\T\\b|20240229|A\\T\\B|1|||'), '');
    assert.equal(check('PID|""|||""'), '');
    assert.equal(check('PID|^~|x|a|20230229|B|x|y'), 'PID-1 PID-2 PID-3? PID-4 PID-5 PID-6? PID-7?');
    assert.equal(check('PID|a~^b~c||a^bcd'), 'PID-1[3] PID-1[2].1 PID-1[2].2 PID-3 PID-3?');
    assert.equal(check('PID|a||abcd', { lengths: 'error' }), 'PID-3');
    assert.doesNotMatch(JSON.stringify(findings('PID|a|SECRET|SECRET|SECRET|SECRET|SECRET|SECRET')), /SECRET/);
  });

  it('reads OBX-5 by its mapping, or else as the standard does', () => {
    const fields = field('ST') + field('ST') + field('CE') + field('ST') + field('varies');
    const mapping = `<DynamicMapping><Mapping Position="5" Reference="2" SecondReference="3.1">
      <Case Value="NM" Datatype="NM"/><Case Value="NM" SecondValue="odd" Datatype="HD"/></Mapping></DynamicMapping>`;
    const mapped = load({ 'p.xml': nist('OBX*', { OBX: mapping + fields }) });
    assert.equal(mapped.check('OBX||NM|a||1 OBX||NM|odd^x||a OBX||ST'), '');
    assert.equal(mapped.check('OBX||NM|a||a OBX||NM|odd||^b OBX||ST|||a'), 'OBX-5 OBX[2]-5.1 OBX[2]-5.2 OBX[3]-5');
    const unmapped = load({ 'p.xml': nist('OBX*', { OBX: fields }) });
    assert.equal(unmapped.check('OBX||NM|||a OBX||SN|||>^x OBX||CE|||a^b OBX||ZZ|||a^b'), 'OBX-5 OBX[2]-5.2');
  });

  it('in the classic format checks the same, with its own tables or else those of HL7', () => {
    const { check, warnings } = load({
      'adt.xml': `<HL7v2xConformanceProfile HL7Version="2.5"><HL7v2xStaticDef MsgType="ORU" EventType="R01">
        <Segment Name="MSH" Usage="R" Min="1" Max="1"/>
        <SegGroup Name="RESULT" Usage="R" Min="1" Max="2"><Segment Name="OBX" Usage="R" Min="1" Max="1">
          <Field Usage="O" Datatype="SI" Length="2"/>
          <Field Usage="C" Datatype="ID" Table="0125"><Predicate>If there is a value</Predicate></Field>
          <Field Usage="R" Datatype="CE"><Component Usage="R" Datatype="ST" Table="9001"/>
            <Component Usage="O" Datatype="HD"><SubComponent Usage="R" Datatype="IS" ConstantValue="N"/></Component></Field>
          <Field Usage="O" Datatype="CE" Table="0300"/>
          <Field Usage="O" Datatype="Varies"/>
        </Segment></SegGroup><Segment Name="DSC" Usage="X" Min="0" Max="0"/></HL7v2xStaticDef></HL7v2xConformanceProfile>`,
      'tables.xml': `<Specification><hl7tables><hl7table id="9001"><tableElement code="K"/></hl7table></hl7tables></Specification>`,
    });
    assert.equal(check('OBX|1|TS|K^N|a^b|2024'), '');
    assert.equal(check('OBX|abc|NM|L^M||x DSC'), 'OBX-1 OBX-1? OBX-3.2.1 OBX-3.1 OBX-5 DSC');
    assert.equal(check('OBX||QQ|K OBX|||K OBX|||K'), 'OBX[3] OBX-2?');
    assert.equal(warnings.length, 1);
    assert.match(warnings[0], /^Not checked in adt.xml: tables .*: 0300; conditional usage .*: OBX-2$/);
  });
});

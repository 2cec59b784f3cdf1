const assert = require('node:assert/strict');
const path = require('node:path');
const { V3Message } = require('../../dist/lib/v3');
const { assertion, ISO, rule, schema, writeFiles } = require('../lib/schematron/support');
const { connectPeer, eventually, freePort, loadFlow, useNodeRed, unloadFlow } = require('../support');

const newPatient = (person = '<name><family>Tester</family></name><birthTime value="19700101"/>') =>
  `<PRPA_IN201301UV02 xmlns="urn:hl7-org:v3" ITSVersion="XML_1.0">
  <id root="2.999.1" extension="1"/><creationTime value="20260102030405"/>
  <interactionId root="2.16.840.1.113883.1.6" extension="PRPA_IN201301UV02"/>
  <processingCode code="P"/><processingModeCode code="T"/><acceptAckCode code="AL"/>
  <receiver typeCode="RCV"><device classCode="DEV" determinerCode="INSTANCE"><id root="2.999.2"/></device></receiver>
  <sender typeCode="SND"><device classCode="DEV" determinerCode="INSTANCE"><id root="2.999.3"/></device></sender>
  <controlActProcess classCode="CACT" moodCode="EVN"><subject><registrationEvent><subject1>
    <patient><id root="2.999.4" extension="100045"/><patientPerson>${person}</patientPerson></patient>
  </subject1></registrationEvent></subject></controlActProcess>
</PRPA_IN201301UV02>`;

const NAMELESS = newPatient('<birthTime value="19700101"/>');
const EXAMPLE = { files: ['example:new-patient.sch'] };
const RUNAWAY = schema(rule('a', assertion("matches(., '^(x+)+$')")));
const ENDLESS = `<a>${'x'.repeat(60)}!</a>`;

const flowWith = (properties) => [
  {
    id: 'check',
    type: 'hl7-schematron',
    ...properties,
    wires: [
      ['valid', 'both'],
      ['invalid', 'both'],
    ],
  },
  { id: 'completions', type: 'complete', scope: ['check'], wires: [['done']] },
  { id: 'errors', type: 'catch', wires: [['caught']] },
  ...['valid', 'invalid', 'both', 'done', 'caught'].map((id) => ({ id, type: 'probe' })),
];

describe('hl7-schematron', () => {
  afterEach(unloadFlow);

  const load = (properties, files = {}) => loadFlow(flowWith(properties), { settings: { userDir: writeFiles(files) } });

  it('passes text, bytes and message objects on as they came', async () => {
    const flow = await load(EXAMPLE);
    for (const payload of [newPatient(), Buffer.from(newPatient()), V3Message.parse(newPatient())]) {
      flow.send('check', { payload, hl7: { id: 7 }, other: 1 });
      const msg = await flow.probe('valid').next();
      assert.equal(msg.payload, payload);
      assert.deepEqual([msg.hl7, msg.other], [{ id: 7, findings: [] }, 1]);
    }
  });

  it('gives an invalid message an error and findings, and takes the error back once it is repaired', async () => {
    const flow = await load({ ...EXAMPLE, svrl: true });
    flow.send('check', { payload: NAMELESS, hl7: { id: 7 } });
    const { hl7 } = await flow.probe('invalid').next();
    assert.equal(hl7.error.code, 'SCHEMATRON_INVALID');
    assert.deepEqual([hl7.id, hl7.findings.map(({ id, line }) => [id, line])], [7, [['family-name', 8]]]);
    assert.match(hl7.svrl, /<svrl:failed-assert id="family-name"/);

    flow.send('check', { payload: newPatient(), hl7 });
    assert.equal((await flow.probe('valid').next()).hl7.error, undefined);
  });

  it('passes a message that has only warnings', async () => {
    const flow = await load(EXAMPLE);
    flow.send('check', { payload: newPatient('<name><family>Tester</family></name>') });
    assert.deepEqual(
      (await flow.probe('valid').next()).hl7.findings.map(({ severity }) => severity),
      ['warning'],
    );
  });

  it('refuses what it cannot check, keeps the order, and completes each message once', async () => {
    const flow = await load({ files: ['rules/slow.sch'], timeout: 1000, maxDepth: 2 }, { 'rules/slow.sch': RUNAWAY });
    const cases = [
      [ENDLESS, 'SCHEMATRON_TIMEOUT'],
      [{ a: 1 }, 'BAD_PAYLOAD'],
      ['<a>x</a>', undefined],
      [undefined, 'BAD_PAYLOAD'],
      ['<a>x', 'XML_MALFORMED'],
      ['<!DOCTYPE a><a/>', 'XML_DOCTYPE'],
      ['<a><b><c/></b></a>', 'XML_TOO_DEEP'],
      ['<a>xx</a>', undefined],
    ];
    cases.forEach(([payload], index) => flow.send('check', { payload, index }));
    const outputs = await flow.probe('both').take(cases.length);
    assert.deepEqual(
      outputs.map(({ payload, hl7 }) => [payload, hl7.error?.code]),
      cases,
    );
    await flow.probe('done').take(cases.length);
    assert.deepEqual(
      flow.probe('done').all.map(({ index }) => index),
      [...cases.keys()],
    );
    assert.deepEqual([flow.probe('valid').all.length, flow.probe('caught').all.length], [2, 0]);
  });

  it('reports a broken schema at deploy, and passes no message', async () => {
    const flow = await load({ files: ['bad.sch'] }, { 'bad.sch': schema(`\n${rule('a[', '')}`) });
    await eventually(() => flow.status('check').text === 'schema not loaded');
    assert.equal(flow.errors('check').length, 1);
    assert.match(flow.errors('check')[0], /^SCHEMA_INVALID: bad\.sch, line 2: /);
    flow.send('check', { payload: '<a/>' });
    assert.equal((await flow.probe('invalid').next()).hl7.error.code, 'SCHEMA_INVALID');
    assert.match((await flow.probe('caught').next()).error.message, /bad\.sch/);
  });

  it('fails every message if it has no schema', async () => {
    const flow = await load({});
    flow.send('check', { payload: '<a/>' });
    assert.equal((await flow.probe('caught').next()).hl7.error.code, 'BAD_SETTING');
  });
});

describe('hl7-schematron in a running Node-RED', () => {
  const red = useNodeRed({ env: { RULES: path.join('rules', 'main.sch') } });
  const { userDir } = red;

  it('loads a changed include at a deploy that does not touch the node', async () => {
    const part = (test) => ({
      'parts/part.sch': `<pattern xmlns="${ISO}"><rule context="a">${assertion(test)}</rule></pattern>`,
    });
    writeFiles({ 'rules/main.sch': schema('<include href="../parts/part.sch"/>'), ...part('@one') }, userDir);
    const flows = flowWith({ files: ['${RULES}'], root: '.' });
    await red.deploy(flows);
    async function outcome() {
      await red.send('check', { payload: '<a/>' });
      const { error, findings } = (await red.probe('invalid').next()).hl7;
      return findings[0]?.test ?? error.code;
    }
    assert.equal(await outcome(), '@one');
    for (const [test, expected] of [
      ['@two', '@two'],
      ['@', 'SCHEMA_INVALID'],
      ['@three', '@three'],
    ]) {
      writeFiles(part(test), userDir);
      await red.deploy([...flows, { id: 'other', type: 'probe', name: test, wires: [] }], 'nodes');
      assert.equal(await outcome(), expected);
    }
  });

  it("has its findings sent back in the NAK, an XSD's with line and path", async () => {
    const port = await freePort();
    writeFiles(
      {
        'add.xsd': `<schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="urn:hl7-org:v3">
        <element name="PRPA_IN201301UV02"/>
        <element name="birthTime"><complexType><attribute name="value" type="int"/></complexType></element></schema>`,
      },
      userDir,
    );
    await red.deploy([
      { id: 'link', type: 'hl7-link', protocol: 'v3', framing: 'mllp', port },
      { id: 'in', type: 'hl7-mllp-in', link: 'link', ackWhen: 'flow', wires: [['check'], []] },
      { id: 'check', type: 'hl7-schematron', files: ['add.xsd', ...EXAMPLE.files], wires: [['ack'], ['ack']] },
      { id: 'ack', type: 'hl7-ack', wires: [[]] },
    ]);
    const sender = await connectPeer(port);
    assert.match(await sender.exchange(NAMELESS), /"[AC]E"[^]*The patient needs a family name[^]*patient\[1\]/);
    const nak = await sender.exchange(newPatient('<birthTime value="1970-01-01"/>'));
    assert.match(nak, /"[AC]E"[^]*fails XSD and Schematron validation/);
    assert.match(nak, /Line 8: Element &apos;birthTime[^]*<location>[^<]*birthTime\[1\]\/@value</);
    assert.match(await sender.exchange(newPatient()), /"[AC]A"/);
    await sender.close();
  });

  it('gives a stored message back when a deploy stops it in the middle', async () => {
    const port = await freePort();
    writeFiles(
      {
        'slow.sch': schema(rule('/', assertion(`matches('${'x'.repeat(60)}!', '^(x+)+$')`))),
      },
      userDir,
    );
    const flows = (properties) => [
      { id: 'link', type: 'hl7-link', protocol: 'v3', framing: 'mllp', port },
      { id: 'in', type: 'hl7-mllp-in', link: 'link', wires: [['arrived'], []] },
      { id: 'arrived', type: 'probe', wires: [['check']] },
      ...flowWith(properties),
    ];
    await red.deploy(flows({ files: ['slow.sch'], timeout: 600000 }));
    const sender = await connectPeer(port);
    await sender.exchange(newPatient());
    await red.probe('arrived').next();
    await red.deploy(flows(EXAMPLE), 'nodes');
    const { hl7 } = await red.probe('both').next();
    assert.deepEqual([hl7.redelivered, hl7.error], [true, undefined]);
    await sender.close();
  });
});

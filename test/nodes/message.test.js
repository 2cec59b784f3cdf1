const assert = require('node:assert/strict');
const { V2Message } = require('../../dist/lib/v2');
const { msh, lines, PID, oru, bytes } = require('../lib/v2/samples');
const { eventually, loadFlow, unloadFlow } = require('../support');

const BATCH = `BHS|^~\\&\r${oru()}${oru({ 10: 'C2' })}BTS|2\r`;

async function start({ isJoined, ...settings } = {}) {
  const flow = await loadFlow(
    [
      { id: 'node', type: 'hl7-message', ...settings, wires: [['out']] },
      { id: 'out', type: 'probe', wires: [isJoined ? ['join'] : []] },
      { id: 'join', type: 'join', mode: 'auto', wires: [['joined']] },
      { id: 'catch', type: 'catch', scope: ['node'], wires: [['failed']] },
      { id: 'complete', type: 'complete', scope: ['node'], wires: [['done']] },
      ...['joined', 'failed', 'done'].map((id) => ({ id, type: 'probe' })),
    ],
    { coreNodes: ['sequence/17-split'] },
  );
  const through = (payload, more, probe = 'out') => {
    flow.send('node', { payload, ...more });
    return flow.probe(probe).next();
  };
  return { flow, through };
}

describe('hl7-message', () => {
  afterEach(unloadFlow);

  const message = V2Message.parse(oru());
  const forms = { text: oru(), buffer: Buffer.from(oru()), json: message.toJSON(), xml: message.toXml() };
  for (const [output, expected] of Object.entries(forms)) {
    it(`turns every form into ${output}`, async () => {
      const { through } = await start({ output });
      for (const payload of [message, ...Object.values(forms)])
        assert.deepEqual((await through(payload)).payload, expected);
    });
  }

  it('gives a message object and its facts by default, and keeps what else the msg holds', async () => {
    const { through } = await start();
    const msg = await through(oru(), { file: 'a', hl7: { id: 5, link: 'lab' } });
    assert.deepEqual(
      [msg.payload.get('PID-5.1'), msg.topic, msg.file, msg.parts],
      ['Tester', 'ORU^R01', 'a', undefined],
    );
    assert.deepEqual(msg.hl7, {
      id: 5,
      link: 'lab',
      version: '2.5.1',
      type: 'ORU',
      event: 'R01',
      controlId: 'C1',
      sender: 'LAB|NORTH',
      warnings: [],
    });
  });

  it('changes line ends and reads in a stated character set', async () => {
    const { through } = await start({ output: 'text', segmentEnd: 'crlf', fallbackCharset: 'ISO-8859-2' });
    assert.equal((await through(bytes(`\x0b${msh()}\n\nPID|\xb3\x1c\r`))).payload, `${msh()}\r\nPID|ł\r\n`);
  });

  it('warns of text that was decoded wrongly before it came', async () => {
    const { through } = await start();
    assert.match((await through(bytes(oru({ 4: '\xfc' })).toString())).hl7.warnings[0], /read files as a Buffer/);
  });

  it('splits a batch so that a join collects it, inside an outer sequence too', async () => {
    const { flow, through } = await start({ output: 'text', isJoined: true });
    const outer = { id: 'files', type: 'array', index: 0, count: 3 };
    const joined = await through(BATCH, { parts: outer, hl7: { id: 5 } }, 'joined');
    assert.deepEqual(joined.payload, [oru(), oru({ 10: 'C2' })]);
    assert.deepEqual([joined.parts, joined.hl7.id], [outer, 5]);
    await flow.probe('done').next();
    assert.equal(flow.probe('done').all.length, 1);
  });

  it('marks a lone message for a join if told to always split', async () => {
    const { through } = await start({ split: 'always', output: 'text', isJoined: true });
    assert.deepEqual((await through(oru(), {}, 'joined')).payload, [oru()]);
  });

  it('finishes an empty batch and sends nothing', async () => {
    const { flow, through } = await start();
    await through('BHS|^~\\&\rBTS|0\r', {}, 'done');
    assert.deepEqual([flow.probe('out').all, flow.status('node').text], [[], 'empty batch']);
  });

  it('applies its rules in order', async () => {
    const rules = [
      { action: 'get', path: 'PID-5.1', value: 'patient.name' },
      { action: 'getAll', path: 'PID-3.1', value: 'ids', valueType: 'flow' },
      { action: 'set', path: 'PID-6', value: 'PID-5', valueType: 'path' },
      { path: 'PID-5.1', value: 'O^Brien' },
      { action: 'set', path: 'PID-4', value: 'ids', valueType: 'flow' },
      { action: 'set', path: 'PID-7', valueType: 'null' },
      { action: 'set', path: 'PID-9', value: '$uppercase(patient.name) & hl7.event', valueType: 'jsonata' },
      { action: 'setRaw', path: 'MSH-9', value: 'type', valueType: 'msg' },
      { action: 'set', path: 'MSH-7', valueType: 'now' },
      { action: 'remove', path: 'PID-3' },
      { action: 'remove', path: 'OBX' },
    ];
    const { through } = await start({ rules });
    const { payload, topic, patient } = await through(oru(), { type: 'ADT^A08' });
    assert.equal(payload.getRaw('PID'), 'PID|1|||1001~2002|O\\S\\Brien^Alex|Tester^Alex|""|F|TESTERR01');
    assert.deepEqual([topic, patient, payload.count('OBX')], ['ADT^A08', { name: 'Tester' }, 0]);
    assert.ok(Math.abs(payload.getDate('MSH-7') - Date.now()) < 60_000);
  });

  it('lets a get rule replace the payload', async () => {
    const { through } = await start({ rules: [{ action: 'get', path: 'PID-8', value: 'payload' }] });
    assert.equal((await through(oru())).payload, 'F');
  });

  it('keeps messages in order when a long one is followed by a short one', async () => {
    const { flow } = await start({ rules: [{ path: 'PID-1', value: 'hl7.controlId', valueType: 'jsonata' }] });
    for (const payload of [BATCH, oru({ 10: 'C3' })]) flow.send('node', { payload });
    assert.deepEqual(
      (await flow.probe('out').take(3)).map(({ payload }) => payload.get('PID-1')),
      ['C1', 'C2', 'C3'],
    );
  });

  const edit = { path: 'PID-5', value: 'changed' };
  const failures = [
    ['NO_MSH', {}, PID],
    ['BAD_PAYLOAD', {}, 7],
    ['UNEXPECTED_BATCH', { split: 'never' }, BATCH],
    ['SHIFTED_HEADER', {}, oru() + oru({ 8: '|' })],
    ['UNENCODABLE', { output: 'buffer' }, oru() + lines(msh({ 18: 'ASCII' }), 'PID|é')],
    ['BAD_VALUE', { rules: [edit, { path: 'PID-6', value: 'absent', valueType: 'msg' }] }, message],
    ['RULE_FAILED', { rules: [{ path: 'PID-6', value: '$number(secret)', valueType: 'jsonata' }] }, oru()],
    ['BAD_SETTING', { rules: [{ path: 'PID-0' }] }, oru()],
    ['BAD_SETTING', { rules: [{ path: 'PID-1', value: '((', valueType: 'jsonata' }] }, oru()],
    ['BAD_SETTING', { charset: 'KLINGON' }, oru()],
  ];
  for (const [code, settings, payload] of failures) {
    it(`fails with ${code}, sends nothing and leaves the payload as it came`, async () => {
      const { flow, through } = await start(settings);
      const before = String(payload);
      const failed = await through(payload, { secret: 'Tester', hl7: { id: 5 } }, 'failed');
      assert.deepEqual([failed.hl7.error.code, failed.hl7.id, String(failed.payload)], [code, 5, before]);
      assert.doesNotMatch(failed.error.message + failed.hl7.error.text, /Tester/);
      await eventually(() => flow.status('node').fill === 'red');
      assert.deepEqual([flow.probe('out').all, flow.probe('done').all], [[], []]);
    });
  }
});

const assert = require('node:assert/strict');
const { V2Message } = require('../../dist/lib/v2');
const { createV2Dialect } = require('../../dist/lib/v2/dialect');
const { oru } = require('../lib/v2/samples');
const { loadFlow, unloadFlow } = require('../support');

async function start(settings = {}) {
  const flow = await loadFlow([
    { id: 'node', type: 'hl7-validate', ...settings, wires: [['valid'], ['invalid']] },
    { id: 'valid', type: 'probe' },
    { id: 'invalid', type: 'probe' },
  ]);
  return (output, msg) => {
    flow.send('node', msg);
    return flow.probe(output).next();
  };
}

const faulty = () => V2Message.parse(oru()).set('PID-3', '').set('PID-8', 'Q').set('OBX[2]-5', 'high');

describe('hl7-validate', () => {
  afterEach(unloadFlow);

  it('passes a valid message unchanged, with its warnings', async () => {
    const expectAt = await start();
    const payload = oru().replace('0101|F', '0101|Q');
    const msg = await expectAt('valid', { payload, hl7: { id: 5, warnings: ['earlier'] } });
    assert.deepEqual([msg.payload, msg.topic, msg.hl7.id, msg.hl7.warnings], [payload, 'ORU^R01', 5, ['earlier']]);
    assert.deepEqual(msg.hl7.findings, [
      {
        severity: 'warning',
        text: 'PID-8 (Administrative Sex) is not a value of table 0001',
        location: 'PID-8',
        code: '103',
      },
    ]);
  });

  it('gives findings that become one ERR segment each', async () => {
    const expectAt = await start();
    const { hl7 } = await expectAt('invalid', { payload: faulty() });
    assert.deepEqual(hl7.error, {
      code: 'INVALID_MESSAGE',
      text: 'PID-3 (Patient Identifier List) is required, and 1 more',
    });
    const [envelope] = createV2Dialect({}).read(Buffer.from(oru())).messages;
    const nak = V2Message.parse(envelope.reply({ stage: 'only', outcome: 'error', ...hl7 }));
    assert.deepEqual(
      nak.segments('ERR').map((err) => [err.get('2'), err.get('3.1'), err.get('4')].join(' ')),
      ['PID^1^3 101 E', 'OBX^2^5 102 E', 'PID^1^8 103 W'],
    );
  });

  it('forgets its error once the message is repaired', async () => {
    const expectAt = await start();
    for (const payload of [faulty(), 'hello']) {
      const msg = await expectAt('invalid', { payload });
      const { hl7 } = await expectAt('valid', { ...msg, payload: oru() });
      assert.deepEqual([hl7.error, hl7.findings], [undefined, []]);
    }
  });

  it('follows its settings', async () => {
    const expectAt = await start({ required: 'off', dataTypes: 'warning', tables: 'off', version: '2.4' });
    const { hl7 } = await expectAt('valid', { payload: faulty().set('MSH-12', 'x') });
    assert.deepEqual(
      hl7.findings.map(({ location }) => location),
      ['OBX[2]-5'],
    );
  });

  it('takes what cannot be read as invalid', async () => {
    const expectAt = await start();
    for (const [payload, code] of [
      ['hello', 'NO_MSH'],
      [null, 'BAD_PAYLOAD'],
      [oru() + oru(), 'UNEXPECTED_BATCH'],
    ]) {
      const { hl7 } = await expectAt('invalid', { payload });
      assert.deepEqual([hl7.error.code, hl7.findings.length], [code, 1]);
    }
  });
});

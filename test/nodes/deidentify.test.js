const assert = require('node:assert/strict');
const { deidentify } = require('../../dist/lib');
const { eventually, loadFlow, tempDir, unloadFlow } = require('../support');

const MESSAGE = 'MSH|^~\\&|LAB|NORTH|||20260102||ADT^A08|M1|P|2.5.1\rPID|1||100234||Tester^Alex\r';
const load = (properties, options) =>
  loadFlow(
    [
      { id: 'node', type: 'hl7-deidentify', wires: [['out']], ...properties },
      { id: 'out', type: 'probe' },
    ],
    options,
  );

describe('hl7-deidentify', () => {
  afterEach(unloadFlow);

  it('uses its secret, and describes the new message', async () => {
    const flow = await load({ output: 'text', keep: 'MSH-3' }, { credentials: { node: { secret: 'one' } } });
    flow.send('node', { payload: Buffer.from(MESSAGE), hl7: { controlId: 'M1' } });
    const { payload, hl7 } = await flow.probe('out').next();
    const expected = deidentify(MESSAGE, { secret: 'one', keep: ['MSH-3'] });
    assert.deepEqual([payload, hl7.controlId], [String(expected), expected.get('MSH-10')]);
  });

  it('keeps a secret of its own in each user directory', async () => {
    const [here, there, ids] = [tempDir(), tempDir(), []];
    for (const userDir of [here, here, there]) {
      const flow = await load({}, { settings: { userDir } });
      flow.send('node', { payload: MESSAGE });
      ids.push((await flow.probe('out').next()).payload.get('PID-3'));
      await unloadFlow();
    }
    assert.ok(ids[0] === ids[1] && ids[1] !== ids[2], ids.join());
  });

  it('sends nothing for what it cannot read, or if its variable is not set', async () => {
    for (const [secret, payload, cause] of [
      ['one', 'Alex Tester', /MSH/],
      ['${HL7_NOT_SET}', MESSAGE, /not set/],
    ]) {
      const flow = await load({}, { credentials: { node: { secret } } });
      const msg = { payload };
      flow.send('node', msg);
      assert.match(await eventually(() => msg.hl7.error.text), cause);
      assert.deepEqual(flow.probe('out').all, []);
      await unloadFlow();
    }
  });
});

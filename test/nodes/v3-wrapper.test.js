const assert = require('node:assert/strict');
const { parseXmlDocument } = require('slimdom');
const { V3Message } = require('../../dist/lib/v3');
const { CONTROL_ACT, message, read, response, withPrefix } = require('../lib/v3/messages');
const { eventually, loadFlow, unloadFlow } = require('../support');

/** Wrapper nodes in a row, the first of which is called "0". */
function chain(...configs) {
  const nodes = configs.map((config, index) => {
    const next = index + 1 < configs.length ? String(index + 1) : 'done';
    return { id: String(index), type: 'hl7-v3-wrapper', ...config, wires: [[next], ['invalid']] };
  });
  return loadFlow([...nodes, { id: 'done', type: 'probe' }, { id: 'invalid', type: 'probe' }]);
}

function through(flow, msg, output = 'done') {
  flow.send('0', msg);
  return flow.probe(output).next();
}

describe('hl7-v3-wrapper', () => {
  afterEach(unloadFlow);

  it('passes a valid message on, with its facts and no stale error', async () => {
    const msg = await through(await chain({}), {
      payload: message(),
      hl7: { id: 9, error: { code: 'V3_WRONG_VERSION' } },
    });
    assert.deepEqual([msg.payload, msg.topic], [message(), 'PRPA_IN201301UV02']);
    assert.deepEqual([msg.hl7.id, msg.hl7.findings, 'error' in msg.hl7], [9, [], false]);
  });

  it("keeps another node's error and findings", async () => {
    const hl7 = { error: { code: 'NO_BED', text: 'No bed' }, findings: [{ severity: 'error', text: 'Full' }] };
    const msg = await through(await chain({}), { payload: message(), hl7 });
    assert.deepEqual([msg.hl7.error, msg.hl7.findings], [hl7.error, hl7.findings]);
  });

  it('reports every fault, and counts the message in its status', async () => {
    const flow = await chain({ processingCode: 'P' });
    const { hl7 } = await through(flow, { payload: message({ controlAct: '' }), hl7: { id: 9 } }, 'invalid');
    assert.deepEqual([hl7.id, hl7.error.code], [9, 'V3_INVALID_WRAPPER']);
    assert.deepEqual(
      hl7.findings.map(({ location, code }) => `${location} ${code}`),
      ['controlActProcess SYN100', 'processingCode/@code NS202'],
    );
    await eventually(() => flow.status('0').text === '0 done, 1 invalid');
  });

  for (const [code, config, payload] of [
    ['XML_MALFORMED', {}, message().slice(0, 900)],
    ['XML_DOCTYPE', { action: 'wrap', interactionId: 'A' }, '<!DOCTYPE a><a/>'],
    ['XML_TOO_DEEP', { maxXmlDepth: '8' }, message({ controlAct: '<a>'.repeat(9) })],
    ['BAD_PAYLOAD', { action: 'unwrap' }, 42],
    ['BAD_PAYLOAD', { action: 'wrap', interactionId: 'A' }, message()],
    ['V3_NO_CONTROL_ACT', { action: 'unwrap' }, response('MCCI_IN000002UV01', 'CA')],
    ['V3_NO_INTERACTION', { action: 'wrap' }, CONTROL_ACT],
    ['V3_NO_ORIGINAL', { action: 'wrap', wrapAs: 'response' }, CONTROL_ACT],
  ]) {
    it(`refuses to ${config.action ?? 'validate'} with ${code}, and keeps the payload`, async () => {
      const msg = await through(await chain(config), { payload, hl7: { id: 9 } }, 'invalid');
      assert.deepEqual([msg.hl7.error.code, msg.hl7.id, msg.payload], [code, 9, payload]);
    });
  }

  it('unwraps a control act with the namespaces it needs', async () => {
    const payload = withPrefix(message())
      .replace('ITSVersion', 'xmlns:x="urn:x" $&')
      .replace('<v3:name>', '<x:a/><local/>$&');
    const msg = await through(await chain({ action: 'unwrap' }), { payload });
    assert.equal(msg.hl7.wrapper.id.extension, '0042');
    const namespacesIn = (xml) =>
      ['v3:family', 'x:a', 'local'].map((name) => parseXmlDocument(xml).getElementsByTagName(name)[0].namespaceURI);
    assert.deepEqual(namespacesIn(msg.payload), ['urn:hl7-org:v3', 'urn:x', null]);

    await unloadFlow();
    const wrapped = await through(await chain({ action: 'wrap', output: 'text' }), msg);
    assert.deepEqual(namespacesIn(wrapped.payload), ['urn:hl7-org:v3', 'urn:x', null]);
  });

  it('wraps anew what it unwrapped, with its settings first', async () => {
    const flow = await chain({ action: 'unwrap' }, { action: 'wrap', processingCode: 'P', remoteDevice: '2.9^b' }, {});
    const { payload } = await through(flow, { payload: message() });
    assert.notEqual(payload.id.root, '2.999.1');
    assert.deepEqual([payload.interactionId, payload.processingCode], ['PRPA_IN201301UV02', 'P']);
    assert.deepEqual([payload.senderIds[0].extension, payload.receiverIds[0].extension], ['Süd', 'b']);
    assert.equal(payload.get('controlActProcess/subject/patient/name/family'), 'Müller & Sørensen');
  });

  it('makes a response to the unwrapped message, negative if the flow failed', async () => {
    const flow = await chain({ action: 'unwrap' }, { action: 'wrap', wrapAs: 'response', interactionId: 'A_IN1' });
    const { payload, topic } = await through(flow, { payload: message() });
    const { code, target } = read(payload.toBuffer()).verdict();
    assert.deepEqual([topic, code, target, payload.senderIds[0].root], ['A_IN1', 'AA', '2.999.1^0042', '2.999.20']);

    const failed = await through(flow, { payload: message(), hl7: { error: { code: 'X', text: 'No <such> ward' } } });
    const { typeCode, details } = failed.payload.acknowledgement;
    assert.deepEqual([typeCode, details[0].text], ['AE', 'No <such> ward']);
  });

  it('gives other content a control act', async () => {
    const flow = await chain({ action: 'wrap', interactionId: 'A_IN1', triggerEvent: 'A_TE1', output: 'buffer' });
    const { payload } = await through(flow, {
      payload: '<?xml version="1.0"?><encounter><id root="2.9"/></encounter>',
    });
    assert.ok(Buffer.isBuffer(payload));
    assert.equal(V3Message.parse(payload).triggerEvent, 'A_TE1');
    assert.equal(V3Message.parse(payload).get('controlActProcess/subject/encounter/id/@root'), '2.9');
  });

  it('fails each message while a setting is bad', async () => {
    const flow = await loadFlow([
      { id: 'wrapper', type: 'hl7-v3-wrapper', action: 'fold', wires: [] },
      { id: 'catch', type: 'catch', wires: [['caught']] },
      { id: 'caught', type: 'probe' },
    ]);
    flow.send('wrapper', { payload: message() });
    assert.match((await flow.probe('caught').next()).error.message, /"action" must be one of/);
  });
});

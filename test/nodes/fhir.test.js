const assert = require('node:assert/strict');
const { toFhir } = require('../../dist/lib/fhir');
const { FAMILIES, message, obr, obx, pid, result } = require('../lib/fhir/messages');
const { connectPeer, eventually, freePort, loadFlow, startNodeRed, unloadFlow } = require('../support');
const { consoleOf } = require('../support/console');
const { resourcesOf } = require('../support/fhir');
const { httpService } = require('../support/http');

describe('hl7-fhir', () => {
  afterEach(unloadFlow);

  const start = (settings, ...others) =>
    loadFlow([
      { id: 'fhir', type: 'hl7-fhir', ...settings, wires: [['out']] },
      { id: 'out', type: 'probe' },
      ...others,
    ]);

  it('gives the bundle, the findings and the headers, and keeps the rest of msg', async () => {
    const flow = await start({});
    const payload = `${result([obx()])}\rZLB|1`;
    flow.send('fhir', { payload: Buffer.from(payload), own: 1, headers: { host: 'old' } });
    const msg = await flow.probe('out').next();
    assert.deepEqual(msg.payload, toFhir(payload));
    assert.deepEqual([msg.own, msg.topic, msg.hl7.findings.map(({ location }) => location)], [1, 'ORU^R01', ['ZLB']]);
    assert.deepEqual(msg.headers, { 'content-type': 'application/fhir+json', accept: 'application/fhir+json' });
    await eventually(() => flow.status('fhir').text === '1 converted');
  });

  it("takes the site's systems and zone from the form, and its codes from a table", async () => {
    const rows = 'From,To,System,Display\nPID-8:W,female\nOBX-3:GLU,2345-7,http://loinc.org,Glucose\n';
    const settings = {
      timeZone: 'Asia/Kolkata',
      identifierSystems: '\nNORTH = https://north.example/?a=b\n',
      codeMap: 'codes',
    };
    const flow = await start(settings, { id: 'codes', type: 'hl7-table', source: 'rows', rows });
    flow.send('fhir', { payload: message('ORU^R01', [pid({ 8: 'W' }), obr(), obx({ 3: 'GLU' })], { time: '' }) });
    const { payload } = await flow.probe('out').next();
    const [[patient], [observation]] = ['Patient', 'Observation'].map((type) => resourcesOf(payload, type));
    assert.deepEqual([patient.gender, patient.identifier[0].system], ['female', 'https://north.example/?a=b']);
    assert.deepEqual(observation.code.coding, [
      { code: '2345-7', system: 'http://loinc.org', display: 'Glucose' },
      { code: 'GLU' },
    ]);
    assert.equal(observation.effectiveDateTime, '2026-01-02T02:15:00+05:30');
  });

  it('fails each message, instead of converting it wrongly, if its settings or its table are bad', async () => {
    const table = { id: 'codes', type: 'hl7-table', file: '/no/such/codes.csv' };
    for (const [settings, code] of [
      [{ timeZone: 'CEST' }, 'BAD_SETTING'],
      [{ codeSystems: '99LAB' }, 'BAD_SETTING'],
      [{ codeMap: 'codes' }, 'BAD_TABLE'],
    ]) {
      const flow = await start(settings, table);
      const msg = { payload: FAMILIES.ORU };
      flow.node('fhir').receive(msg);
      assert.equal((await eventually(() => msg.hl7?.error)).code, code);
      assert.deepEqual(flow.probe('out').all, []);
      await unloadFlow();
    }
  });
});

describe('mllp in → fhir → destination → http request', () => {
  const statuses = [];
  let red, server, sender, api;

  before(async () => {
    server = await httpService(() => statuses.shift() ?? 200);
    const port = await freePort();
    const post = { method: 'POST', url: server.url, authType: 'bearer' };
    red = await startNodeRed({ flows: [], allCoreNodes: true });
    await red.deploy([
      { id: 'lab', type: 'hl7-link', port },
      { id: 'in', type: 'hl7-mllp-in', link: 'lab', wires: [['fhir'], []] },
      { id: 'fhir', type: 'hl7-fhir', wires: [['queue']] },
      { id: 'queue', type: 'hl7-destination', retryDelay: 10, wires: [['post']] },
      { id: 'post', type: 'http request', ...post, credentials: { password: 'token-for-tests' }, wires: [[]] },
    ]);
    [sender, api] = [await connectPeer(port), consoleOf(red)];
  });
  after(() => Promise.all([red?.stop(), server?.stop()]));

  it('posts each bundle in order, with the token, and again after a 503', async () => {
    const { requests } = server;
    statuses.push(503);
    const sent = [result([obx()], { id: 'a' }), result([obx({ 5: 192, 11: 'C' })], { id: 'b' })];
    for (const text of sent) assert.match(await sender.exchange(text), /MSA\|AA/);
    await eventually(() => requests.length === 3);
    assert.deepEqual(
      requests.map(({ body }) => JSON.parse(body)),
      [sent[0], ...sent].map((text) => toFhir(text)),
    );
    const { authorization, 'content-type': type } = requests[2].headers;
    assert.deepEqual([authorization, type], ['Bearer token-for-tests', 'application/fhir+json']);
    assert.doesNotMatch(red.log, /override/);
  });

  it('puts a message that it refuses in the error queue, with the cause', async () => {
    await sender.exchange(message('ADT^A40', [pid(), 'MRG|'], { id: 'c' }));
    const [failed] = await api.found({ state: 'error' });
    assert.match(
      JSON.stringify(await api.get(`messages/${failed.id}`)),
      /NO_PRIOR_PATIENT.*MRG-1 has no usable identifier/,
    );
  });
});

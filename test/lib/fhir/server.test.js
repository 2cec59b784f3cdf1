// Bundles before two validators and a server that are not ours.
const assert = require('node:assert/strict');
const fc = require('fast-check');
const { toFhir } = require('../../../dist/lib/fhir');
const { fhirServer, problemsOf } = require('../../support/fhir');
const { FAMILIES, SCH, message, obr, obx, pid, pv1, result, segment } = require('./messages');

async function serverWith(...messages) {
  const server = fhirServer();
  for (const text of messages) await server.post(toFhir(text));
  return server;
}

const counts = (server, ...types) => Promise.all(types.map(async (type) => (await server.all(type)).length));
const values = async (server) => (await server.all('Observation')).map(({ valueQuantity }) => valueQuantity?.value);

describe('the FHIR validators', () => {
  it('find a bad code, a missing element, a time with no zone and a broken reference', () => {
    const text = JSON.stringify(toFhir(FAMILIES.ORU));
    for (const [good, bad, problem] of [
      ['"female"', '"f"', /^fhir:/],
      ['"status":"final",', '', /^Medplum:/],
      [/-05:00/g, '', /no zone/],
      [/"reference":"urn/, '"reference":"x', /not resolve/],
    ]) {
      assert.ok(
        problemsOf(JSON.parse(text.replace(good, bad))).some((found) => problem.test(found)),
        String(good),
      );
    }
  });

  it('accept each family, as a transaction and as a message', () => {
    for (const text of Object.values(FAMILIES)) {
      for (const bundleType of ['transaction', 'message'])
        assert.deepEqual(problemsOf(toFhir(text, { bundleType })), []);
    }
  });

  it('accept them with any nonsense in their fields', () => {
    const nonsense = fc.constantFrom(
      '',
      '""',
      '^^^',
      '0',
      '-1',
      '1.5',
      'a  b',
      'a\\X01\\',
      '^x',
      '^^^x',
      '1999',
      '29991231235959',
      '9'.repeat(20),
      'a~b',
      'a&b^c&d',
      'D',
      'constructor',
    );
    const edits = fc.array(fc.tuple(fc.nat(), fc.nat(), nonsense), { minLength: 5, maxLength: 40 });
    const property = fc.property(fc.constantFrom(...Object.values(FAMILIES)), edits, (text, changes) => {
      const [header, ...lines] = text.split('\r').map((line) => line.split('|'));
      for (const [line, field, value] of changes) {
        const fields = lines[line % lines.length];
        fields[1 + (field % (fields.length + 3))] = value;
      }
      assert.deepEqual(problemsOf(toFhir([header, ...lines].map((fields) => fields.join('|')).join('\r'))), []);
    });
    fc.assert(property, { seed: 17, numRuns: 60 });
  });
});

describe('a FHIR server', () => {
  it('has one patient, one report and the corrected value, after a repeat and a correction', async () => {
    const first = result([obx({ 3: '2951-2^Sodium^LN', 5: 139 }), obx({ 1: 2 })]);
    const correction = message('ORU^R01', [pid(), obr({ 25: 'C' }), obx({ 5: 192, 11: 'C' })], {
      id: '2',
      time: '20260103000000-0500',
    });
    const server = await serverWith(first, first, correction);
    assert.deepEqual(await counts(server, 'Patient', 'DiagnosticReport'), [1, 1]);
    assert.deepEqual(await values(server), [139, 192]);
    const [[patient], [report], [, glucose]] = await Promise.all(
      ['Patient', 'DiagnosticReport', 'Observation'].map(server.all),
    );
    assert.deepEqual(
      [report.status, glucose.status, glucose.subject.reference],
      ['corrected', 'corrected', `Patient/${patient.id}`],
    );
    assert.deepEqual(report.result, [{ reference: `Observation/${glucose.id}` }]);
  });

  it('gains nothing from a message that is sent again under another control ID', async () => {
    for (const [family, text] of Object.entries(FAMILIES)) {
      const server = await serverWith(text);
      const { entry } = await server.post(toFhir(text.replace('|1|P|', '|2|P|')));
      assert.deepEqual(
        entry.filter(({ response }) => response.status !== '200'),
        [],
        family,
      );
    }
  });

  it('keeps apart the results of patients whose sender reuses its order numbers', async () => {
    const server = await serverWith(
      result([obx()]),
      message('ORU^R01', [pid({ 3: '9^^^NORTH^MR' }), obr(), obx({ 5: 50 })]),
    );
    assert.deepEqual(
      [await counts(server, 'Patient', 'DiagnosticReport'), await values(server)],
      [
        [2, 2],
        [92, 50],
      ],
    );
  });

  it('keeps apart reports that share a number, and results that share a code', async () => {
    const text = result([obx(), obx({ 5: 93 }), obr({ 4: 'OTHER' }), obx({ 5: 94 })]);
    const server = await serverWith(text, text);
    assert.deepEqual([await counts(server, 'DiagnosticReport'), await values(server)], [[2], [92, 93, 94]]);
  });

  it('never takes one patient for another', async () => {
    const patient = (identifiers, header) =>
      message('ORU^R01', [pid({ 3: identifiers }), obr({ 2: '', 3: '' }), obx()], header);
    const pairs = [
      [patient(''), patient('', { id: '2' })],
      [patient('000000^^^NORTH^MR'), patient('000000^^^NORTH^MR', { id: '2' })],
      [patient('1'), patient('1', { sender: 'LAB|WEST' })],
      [patient('1', { sender: '|' }), patient('1', { sender: '|', id: '2' })],
      [patient('1^^^NORTH'), patient('1^^^WEST')],
      [patient('1^^^&1.2.3&ISO^MR~2^^^&1.2.3&ISO^AN'), patient('2^^^&1.2.3&ISO^MR')],
      [patient('1^^^NORTH'), patient('2,1^^^NORTH')],
      [patient('1^^^NORTH'), patient('1\\F\\2\\T\\x=y^^^NORTH')],
    ];
    for (const [one, other] of pairs) {
      const server = await serverWith(one, other, one, other);
      assert.deepEqual(await counts(server, 'Patient', 'DiagnosticReport', 'Observation'), [2, 2, 2], other);
    }
  });

  it("keeps a patient's address through a result, and loses it to the explicit null", async () => {
    const server = await serverWith(
      message('ADT^A01', [pid({ 11: '1 Road' }), pv1({ 44: '20260101' })]),
      result([obx()]).replace('\rOBR', `\r${pv1()}\rOBR`),
    );
    const address = async () => (await server.all('Patient')).map((patient) => patient.address);
    assert.deepEqual(await address(), [[{ line: ['1 Road'] }]]);
    assert.deepEqual(
      (await server.all('Encounter')).map(({ period }) => period),
      [{ start: '2026-01-01' }],
    );
    await server.post(toFhir(message('ORU^R01', [pid({ 11: '2 Road' })]), { updatePatients: 'always' }));
    assert.deepEqual(await address(), [[{ line: ['2 Road'] }]]);
    await server.post(toFhir(message('ORU^R01', [pid({ 11: '""' })])));
    assert.deepEqual(await address(), [undefined]);
  });

  it('links a merged patient to the one that survives, however often it is told', async () => {
    const merge = message('ADT^A40', [pid({ 3: '100045^^^NORTH^MR~9^^^NORTH^MR' }), 'MRG|9^^^NORTH^MR']);
    const server = await serverWith(message('ADT^A28', [pid({ 3: '9^^^NORTH^MR' })]), merge, merge);
    const [prior, survivor, ...others] = await server.all('Patient');
    assert.deepEqual(
      [prior.active, prior.link, others],
      [false, [{ other: { reference: `Patient/${survivor.id}` }, type: 'replaced-by' }], []],
    );
    assert.deepEqual(survivor.link, [{ other: { reference: `Patient/${prior.id}` }, type: 'replaces' }]);
  });

  it('joins a result to its order, and takes a cancellation that has only the number', async () => {
    const server = await serverWith(FAMILIES.OML, message('ORU^R01', [pid(), 'ORC|RE|P1^EHR', obr(), obx()]));
    const [[order], [report]] = await Promise.all(['ServiceRequest', 'DiagnosticReport'].map(server.all));
    assert.deepEqual([order.priority, report.basedOn], ['stat', [{ reference: `ServiceRequest/${order.id}` }]]);
    await server.post(toFhir(message('ORM^O01', [pid(), 'ORC|OC|P1^EHR'])));
    assert.deepEqual(
      (await server.all('ServiceRequest')).map(({ status }) => status),
      ['revoked'],
    );
  });

  it('moves an appointment', async () => {
    const server = await serverWith(FAMILIES.SIU, message('SIU^S13', [SCH.replace('0203', '0204'), pid()]));
    assert.deepEqual(
      (await server.all('Appointment')).map(({ start }) => start),
      ['2026-02-04T09:00:00-05:00'],
    );
  });

  it('loses no document or value to a notice that does not repeat it', async () => {
    const notice = (event) => message(`MDM^${event}`, [pid(), segment('TXA', { 2: 'DS', 12: 'D1^HIM' })]);
    const server = await serverWith(
      FAMILIES.MDM,
      notice('T03'),
      result([obx({ 11: 'P' })]),
      result([obx({ 5: '', 11: 'U' })]),
    );
    const documents = async () =>
      (await server.all('DocumentReference')).map(({ status, content }) => [status, 'data' in content[0].attachment]);
    assert.deepEqual([await documents(), await values(server)], [[['current', true]], [92]]);
    await server.post(toFhir(notice('T11')));
    assert.deepEqual(await documents(), [['entered-in-error', false]]);
  });
});

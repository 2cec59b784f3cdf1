const assert = require('node:assert/strict');
const { FAMILIES, SCH, codes, convert, message, obr, obx, pid, pv1, textOf } = require('./messages');

describe('the message families in FHIR', () => {
  it('give an admission its patient and visit', () => {
    const { one, at } = convert(FAMILIES.ADT);
    const { name, gender, birthDate, telecom, maritalStatus } = one('Patient');
    assert.deepEqual(
      [name, gender, birthDate, telecom[0].value, codes(maritalStatus)],
      [[{ family: 'Tester', given: ['Alex'] }], 'female', '1980-02-14', '+1 555 0100', ['M']],
    );
    const visit = one('Encounter');
    const bed = at(visit.location[0].location);
    assert.deepEqual(
      [visit.class.code, bed.name, at(bed.partOf).name, codes(at(visit.diagnosis[0].condition).code)],
      ['IMP', 'B', '12', ['R10.9']],
    );
    assert.match(visit.text.div, />A &lt;b&gt; c</);
  });

  it('give a visit the state that its event leaves', () => {
    const status = (event) => convert(message(`ADT^${event}`, [pid(), pv1()])).one('Encounter').status;
    assert.deepEqual(['A01', 'A03', 'A05', 'A08', 'A11'].map(status), [
      'in-progress',
      'finished',
      'planned',
      'in-progress',
      'cancelled',
    ]);
  });

  it('give each of two swapped patients their own bed', () => {
    const { all, at } = convert(message('ADT^A17', [pid(), pv1(), pid({ 3: '9^^^NORTH' }), pv1({ 3: '4W^12^A' })]));
    assert.deepEqual(
      all('Encounter').map(({ subject, location }) => at(subject).identifier[0].value + at(location[0].location).name),
      ['100045B', '9A'],
    );
  });

  it('give an order its timing, reason and specimen, and a prescription its dose', () => {
    const { one, at } = convert(FAMILIES.OML);
    const order = one('ServiceRequest');
    assert.deepEqual(
      [order.status, order.priority, order.occurrenceTiming.repeat.timeOfDay],
      ['active', 'stat', ['08:00:00']],
    );
    assert.deepEqual([codes(at(order.reasonReference[0]).code), codes(at(order.specimen[0]).type)], [['E11'], ['BLD']]);
    const [dosage] = convert(FAMILIES.ORM).one('MedicationRequest').dosageInstruction;
    assert.deepEqual(
      [dosage.doseAndRate[0].doseRange.high, dosage.timing.repeat.boundsDuration.value],
      [{ value: 10, unit: 'mg' }, 7],
    );
  });

  it('take a further OBR for an order, and a quoted result for none', () => {
    const orders = (second) => convert(message('OML^O21', [pid(), 'ORC|NW|P1', obr({ 25: '' }), second, obx()]));
    assert.equal(orders(obr({ 4: 'B', 25: '' })).all('ServiceRequest').length, 2);
    const { all, findings } = orders(obr({ 4: 'B', 25: 'F' }));
    assert.deepEqual(
      [all('ServiceRequest').length, all('Observation').length, findings[0].text],
      [1, 0, 'OBR[2] starts prior results, which are not converted'],
    );
  });

  it("join a document's lines", () => {
    const { content, docStatus } = convert(FAMILIES.MDM).one('DocumentReference');
    assert.deepEqual(
      [content.map(({ attachment }) => textOf(attachment)), docStatus],
      [['Line one\n\n  Line three'], 'final'],
    );
  });

  it('give an appointment its end, participants and state', () => {
    const { start, end, status, participant } = convert(FAMILIES.SIU).one('Appointment');
    assert.deepEqual(
      [start, end, status, participant.length],
      ['2026-02-03T09:00:00-05:00', '2026-02-03T09:30:00-05:00', 'booked', 5],
    );
    assert.equal(convert(message('SIU^S15', [SCH, pid()])).one('Appointment').status, 'cancelled');
  });

  it('tell a vaccination from a refusal and from another dose', () => {
    const { one, at } = convert(FAMILIES.VXU);
    assert.deepEqual(
      [one('Immunization').status, one('Immunization').doseQuantity.value, at(one('Observation').partOf[0])],
      ['completed', 0.5, one('Immunization')],
    );
    assert.equal(convert(FAMILIES.VXU.replace('|CP|', '|RE|')).one('Immunization').status, 'not-done');
    const other = convert(FAMILIES.VXU.replace('VXU^V04', 'RAS^O17'));
    assert.deepEqual(
      [other.all('Immunization').length, other.all('MedicationAdministration').length, other.found[0]],
      [0, 1, 'NOT_COVERED MSH-9'],
    );
  });

  it('start a message bundle with its header', () => {
    const { bundle, at } = convert(FAMILIES.ORU, { bundleType: 'message' });
    const [{ resource: header }] = bundle.entry;
    assert.deepEqual(
      [bundle.type, header.eventCoding.code, at(header.focus[0]).resourceType],
      ['message', 'R01', 'DiagnosticReport'],
    );
    assert.ok(bundle.entry.every(({ request }) => !request));
  });
});

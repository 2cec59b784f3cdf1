const assert = require('node:assert/strict');
const { toFhir } = require('../../../dist/lib');
const { FAMILIES, codes, convert, message, obr, obx, pid, result, segment, textOf } = require('./messages');

const UCUM = { unit: 'mg/dL', system: 'http://unitsofmeasure.org', code: 'mg/dL' };
const observation = (fields, options) => convert(result([obx(fields)]), options).one('Observation');
const keptCode = (element) => element.extension[0].valueCodeableConcept.coding[0].code;

describe('a result in FHIR', () => {
  it('keeps its comparator, however the sender writes it', () => {
    for (const [type, written, comparator, value] of [
      ['NM', '>6.9', '>', 6.9],
      ['SN', '>6.9', '>', 6.9],
      ['SN', '<^0.5', '<', 0.5],
      ['NM', '<= 5', '<=', 5],
      ['SN', '>=^-1', '>=', -1],
    ]) {
      assert.deepEqual(observation({ 2: type, 5: written }).valueQuantity, { comparator, value, ...UCUM });
    }
    assert.deepEqual(observation({ 2: 'SN', 5: '=^0' }).valueQuantity, { value: 0, ...UCUM });
  });

  it('is a range, a ratio or a text where the structured numeric is', () => {
    const sn = (written) => observation({ 2: 'SN', 5: written });
    const { low, high } = sn('^10^-^20').valueRange;
    assert.deepEqual(
      [low, high],
      [
        { value: 10, ...UCUM },
        { value: 20, ...UCUM },
      ],
    );
    const { numerator, denominator } = sn('>^1^:^128').valueRatio;
    assert.deepEqual([numerator.comparator, numerator.value, denominator.value], ['>', 1, 128]);
    assert.deepEqual(
      ['^2^+', '<>^5', '>^1^-^2', '^9^-^2'].map((written) => sn(written).valueString),
      ['2 + mg/dL', '<> 5 mg/dL', '> 1 - 2 mg/dL', '9 - 2 mg/dL'],
    );
  });

  it('stays text, with its unit and a warning, if it is not the number that it claims to be', () => {
    for (const written of ['see note', '1,5', '12345678901234567890']) {
      const { one, found } = convert(result([obx({ 5: written })]));
      assert.equal(one('Observation').valueString, written);
      assert.deepEqual(one('Observation').extension[0].valueQuantity, UCUM);
      assert.deepEqual(found, ['UNREADABLE_VALUE OBX-5']);
    }
  });

  it('keeps its precision, range, flags, notes and time', () => {
    const { one } = convert(
      result([
        'NTE|1||Panel',
        obx({ 5: '4.10', 7: '3.5-5.1', 8: 'H~ZZ' }),
        'NTE|1||One\\.br\\\\H\\two\\N\\ \\T\\ ^ three',
      ]),
    );
    const { valueQuantity, referenceRange, interpretation, note, effectiveDateTime } = one('Observation');
    assert.deepEqual([valueQuantity.value, valueQuantity.extension[0].valueString], [4.1, '4.10']);
    assert.deepEqual(referenceRange, [
      { low: { value: 3.5, ...UCUM }, high: { value: 5.1, ...UCUM }, text: '3.5-5.1' },
    ]);
    assert.deepEqual(
      interpretation.map(({ coding }) => coding),
      [[{ system: 'http://terminology.hl7.org/CodeSystem/v3-ObservationInterpretation', code: 'H' }], [{ code: 'ZZ' }]],
    );
    assert.deepEqual(note, [{ text: 'One\ntwo & ^ three' }]);
    assert.equal(one('DiagnosticReport').extension[0].valueAnnotation.text, 'Panel');
    assert.equal(effectiveDateTime, '2026-01-02T02:15:00-05:00');
  });

  it('has its status, and keeps one that FHIR lacks', () => {
    assert.deepEqual(
      [...'FPCXDW'].map((code) => observation({ 11: code }).status),
      ['final', 'preliminary', 'corrected', 'cancelled', 'entered-in-error', 'entered-in-error'],
    );
    const { one, found } = convert(result([obx({ 11: 'Q' })]));
    assert.deepEqual(
      [one('Observation').status, keptCode(one('Observation')._status), found],
      ['unknown', 'Q', ['UNKNOWN_CODE OBX-11']],
    );
  });

  it('has components for repeated values, and lines for a repeated text', () => {
    assert.deepEqual(
      observation({ 5: '120~80' }).component.map(({ valueQuantity }) => valueQuantity.value),
      [120, 80],
    );
    assert.equal(observation({ 2: 'TX', 5: 'One~~  Three', 6: '' }).valueString, 'One\n\n  Three');
  });

  it('holds its document, in whichever encoding', () => {
    const attachment = (value) => observation({ 2: 'ED', 5: value, 6: '' }).extension[0].valueAttachment;
    assert.deepEqual(attachment('^AP^PDF^Base64^QUJD\\X0D0A\\RA'), {
      contentType: 'application/pdf',
      data: 'QUJDRA==',
    });
    assert.deepEqual(attachment('^image^bmp^Hex^414243'), { contentType: 'image/bmp', data: 'QUJD' });
    assert.equal(textOf(attachment('^AP^PDF^Base64^not base64!')), 'not base64!');
  });

  it('has no value for the explicit null, and never the two quotes', () => {
    const { one, found } = convert(result([obx({ 5: '""', 7: '""' })]));
    assert.deepEqual(
      [one('Observation').valueQuantity, codes(one('Observation').dataAbsentReason)],
      [undefined, ['unknown']],
    );
    assert.deepEqual(
      found.filter((line) => line.startsWith('EXPLICIT')),
      ['EXPLICIT_NULL OBX-5', 'EXPLICIT_NULL OBX-7'],
    );
  });

  it('belongs to its own patient and report, and a remark on the specimen to that', () => {
    const { all, at } = convert(
      message('ORU^R01', [
        pid(),
        obr(),
        obx(),
        'SPM|1|S1||SER',
        obx({ 5: 3 }),
        obr({ 3: 'F2' }),
        'SPM|1|S2||SER',
        obx({ 5: 4 }),
        pid({ 3: '9^^^NORTH' }),
        obr(),
        obx({ 5: 5 }),
      ]),
    );
    const summary = ({ subject, result }) => [
      at(subject).identifier[0].value,
      ...result.map((one) => at(one).valueQuantity.value),
    ];
    assert.deepEqual(all('DiagnosticReport').map(summary), [
      ['100045', 92],
      ['100045', 4],
      ['9', 5],
    ]);
    assert.equal(at(all('Observation')[1].focus[0]).identifier[0].value, 'S1');
  });
});

describe('times in FHIR', () => {
  const time = (written, sentAt, timeZone) =>
    convert(result([obx({ 14: written })], { time: sentAt }), { timeZone }).one('Observation').effectiveDateTime;

  it("take their own offset, or else MSH-7's, or else the zone's at that time", () => {
    assert.equal(time('20260701120000.25+0530', '20260102030405-0500', 'Asia/Tokyo'), '2026-07-01T12:00:00.25+05:30');
    assert.equal(time('2026070112', '20260102030405-0500', 'Asia/Tokyo'), '2026-07-01T12:00:00-05:00');
    const inParis = ['202601011200', '202607011200', '202603290159', '202603290300', '202610250230', '202610250300'];
    assert.deepEqual(
      inParis.map((written) => time(written, '20260102', 'Europe/Paris').slice(-6)),
      ['+01:00', '+02:00', '+01:00', '+02:00', '+02:00', '+01:00'],
    );
    assert.deepEqual(
      [time('202607011200', '', '-03:30'), time('202607', '')],
      ['2026-07-01T12:00:00-03:30', '2026-07'],
    );
  });

  it("warn once of the machine's zone, and leave out what is no date", () => {
    const { one, found } = convert(result([obx({ 14: '20260230' })], { time: '202601020304' }));
    assert.deepEqual(
      [one('Observation').effectiveDateTime, found],
      [undefined, ['ASSUMED_ZONE MSH-7', 'UNREADABLE_VALUE OBX-14']],
    );
  });
});

describe("a site's codes and systems in FHIR", () => {
  it('stay as they came if nothing maps them, and are never taken for a standard code', () => {
    const { one, found } = convert(message('ADT^A08', [pid({ 8: 'W', 16: 'S^Separated^99N' })]));
    assert.deepEqual(
      [one('Patient').gender, keptCode(one('Patient')._gender), found],
      [undefined, 'W', ['UNKNOWN_CODE PID-8']],
    );
    assert.deepEqual(one('Patient').maritalStatus.coding, [
      { system: 'urn:hl7-adapter:code-system:99N', code: 'S', display: 'Separated' },
    ]);
  });

  it('are mapped by the options', () => {
    const { one, bundle } = convert(
      message('ORU^R01', [pid({ 8: 'W', 18: 'A1' }), obr(), obx({ 3: 'GLU^^99LAB', 6: 'mg/dL', 11: 'Z' })]),
      {
        identifierSystems: { NORTH: 'https://north.example/mrn', 'PID-18': 'https://north.example/account' },
        codeSystems: { '99LAB': 'https://north.example/tests', 'OBX-6': UCUM.system },
        codeMap: {
          'PID-8:W': 'female',
          '99LAB:GLU': { code: '2345-7', system: 'http://loinc.org' },
          'OBX-11:Z': 'done',
        },
      },
    );
    assert.equal(bundle.entry[0].request.ifNoneExist, 'identifier=https%3A%2F%2Fnorth.example%2Fmrn%7C100045');
    assert.deepEqual(
      [one('Patient').gender, one('Account').identifier[0].system],
      ['female', 'https://north.example/account'],
    );
    const { code, valueQuantity, status } = one('Observation');
    assert.deepEqual(code.coding, [
      { code: '2345-7', system: 'http://loinc.org' },
      { system: 'https://north.example/tests', code: 'GLU' },
    ]);
    assert.deepEqual([valueQuantity, status], [{ value: 92, ...UCUM }, 'unknown']);
  });
});

describe('what FHIR does not get', () => {
  it('is listed by its path, down to a repetition or a component, and without its value', () => {
    const { findings, found } = convert(
      message('ADT^A01', [pid({ 3: '1^^^NORTH^MR^SECRET', 10: 'SECRET', 16: 'M~SECRET' }), 'ZPI|SECRET', 'ZPI|SECRET']),
    );
    assert.deepEqual(
      found,
      ['PID-3.6', 'PID-10', 'PID-16[2]', 'ZPI', 'ZPI[2]'].map((path) => `NOT_MAPPED ${path}`),
    );
    assert.doesNotMatch(JSON.stringify(findings), /SECRET/);
  });

  it('is marked absent if FHIR requires it', () => {
    const { one, found } = convert(
      message('ORU^R01', [pid(), segment('PV1', { 19: 'V1' }), obr({ 4: '' }), obx({ 3: '' })]),
    );
    const absent = {
      extension: [{ url: 'http://hl7.org/fhir/StructureDefinition/data-absent-reason', valueCode: 'unknown' }],
    };
    assert.deepEqual(
      [one('Encounter').class, one('DiagnosticReport').code, one('Observation').code],
      [absent, absent, absent],
    );
    assert.deepEqual(found, ['MISSING_VALUE PV1-2', 'MISSING_VALUE OBR-4', 'MISSING_VALUE OBX-3']);
  });

  it('is refused with its cause', () => {
    assert.throws(() => toFhir(message('ACK', ['MSA|AA|1'])), { code: 'NOTHING_TO_CONVERT' });
    assert.throws(() => toFhir(message('ADT^A40', [pid()])), { code: 'NO_PRIOR_PATIENT' });
    assert.throws(() => toFhir(`${FAMILIES.ORU}\r${FAMILIES.ADT}`), { code: 'UNEXPECTED_BATCH' });
    assert.throws(() => toFhir(7), { code: 'BAD_PAYLOAD' });
    for (const options of [
      { timeZone: 'Mars/Base' },
      { bundleType: 'batch' },
      { identifierSystems: { NORTH: 'no uri' } },
    ]) {
      assert.throws(() => toFhir(FAMILIES.ORU, options), { code: 'BAD_SETTING' });
    }
  });
});

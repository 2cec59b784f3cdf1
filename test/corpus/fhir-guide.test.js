// The conversion beside the tables of HL7's v2-to-FHIR guide.
const assert = require('node:assert/strict');
const { toFhir } = require('../../dist/lib/fhir');
const vocabulary = require('../../dist/lib/fhir/vocabulary');
const { CONCEPT_MAPS, ROWS, hasEffect } = require('./fhir/probe');

const REQUIRED = 'PID PD1 NK1 PV1 PV2 ORC OBR OBX NTE SPM AL1 DG1 IN1 RXA TXA SCH'.split(' ');
const convert = (message) => toFhir(message, { bundleType: 'message' });
const rowsOf = (name) => ROWS.filter(({ segment }) => segment === name);

describe("the guide's segment rows", () => {
  for (const segment of REQUIRED) {
    it(`have their effect for at least 90% of ${segment}`, function () {
      const rows = rowsOf(segment);
      const missed = rows.filter((row) => !hasEffect(row, convert));
      this.test.title += `: ${rows.length - missed.length} of ${rows.length}`;
      const names = missed.map(({ map, field, element }) => `${map} ${field} ${element}`);
      assert.ok(missed.length <= rows.length / 10, names.join('\n'));
    });
  }

  it('count as missed if the conversion ignores their field', () => {
    const rows = rowsOf('PV2');
    const missed = rows.filter((row) => !hasEffect(row, (message) => convert(message.clone().setRaw('PV2-13', ''))));
    assert.deepEqual(
      missed,
      rows.filter(({ field }) => field === 13),
    );
  });

  it('count as missed if their field goes to another element, or gets another constant', () => {
    const garbled = (message) =>
      JSON.parse(JSON.stringify(convert(message)).replace('"priority"', '"type"').replace('"REF"', '"CON"'));
    const missed = rowsOf('PV2').filter((row) => !hasEffect(row, garbled));
    assert.deepEqual(
      missed.map(({ element }) => element),
      ['participant.type.coding.code', 'priority'],
    );
  });
});

describe("the guide's concept maps", () => {
  const OURS = {
    AdministrativeSex: 'SEX',
    NameType: 'NAME_USE',
    'AddressType[Use]': 'ADDRESS_USE',
    TelecommunicationUseCode: 'TELECOM_USE',
    'PatientClass[EncounterStatus]': 'ENCOUNTER_STATUS',
    'PatientClass[EncounterClass]': 'PATIENT_CLASS',
    'AllergenType[AllergyIntoleranceCategory]': 'ALLERGY_CATEGORY',
    AllergyType: 'ALLERGY_TYPE',
    'AllergySeverity[AllergyIntolerance.criticality]': 'ALLERGY_CRITICALITY',
    'AllergySeverity[AllergyIntolerance.reaction.severity]': 'REACTION_SEVERITY',
    ExtendedPriorityCodes: 'PRIORITY',
    CompletionStatus: 'COMPLETION_STATUS',
    ObservationResultStatusCodesInterpretation: 'RESULT_STATUS',
    'ResultStatus[Non-Queries]': 'REPORT_STATUS',
    OrderStatus: 'ORDER_STATUS',
    'OrderControlCode[ServiceRequest.status]': 'ORDER_CONTROL',
    'FillerStatusCodes[Appointment]': 'APPOINTMENT_STATUS',
    MaritalStatus: 'MARITAL_STATUS',
    Religion: 'RELIGION',
    Relationship: 'RELATIONSHIP',
    HospitalService: 'HOSPITAL_SERVICE',
    AmbulatoryStatus: 'AMBULATORY_STATUS',
    EncounterPriority: 'VISIT_PRIORITY',
    DiagnosisType: 'DIAGNOSIS_TYPE',
    EventReason: 'EVENT_REASON',
    OrderType: 'ORDER_TYPE',
    RouteOfAdministration: 'ROUTE',
    SpecimenCollectionMethod: 'COLLECTION_METHOD',
    AdministrationMethod: 'ADMINISTRATION_METHOD',
    AppointmentReasonCodes: 'APPOINTMENT_REASON',
    ConfidentialityCode: 'CONFIDENTIALITY',
    ProviderRole: 'PROVIDER_ROLE',
    InterpretationCodes: 'INTERPRETATION',
  };

  it('are the ones that we translate by', () => {
    for (const [name, ours] of Object.entries(OURS)) {
      const { table, translations } = vocabulary[ours];
      const rows = CONCEPT_MAPS.get(name).filter((row) => row[0] && row[6]);
      assert.ok(rows.length > 0, name);
      for (const { 0: from, 6: code, 9: system } of rows) {
        const found = translations.get(from) ?? {
          code: from,
          system: `http://terminology.hl7.org/CodeSystem/v2-${String(table).padStart(4, '0')}`,
        };
        assert.deepEqual(found, typeof found === 'string' ? code : { code, system }, `${name} ${from}`);
      }
    }
  });
});

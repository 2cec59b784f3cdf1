// Invented messages for the FHIR conversion.
const { toFhir } = require('../../../dist/lib/fhir');
const { resourcesOf } = require('../../support/fhir');

/** A segment from its fields by number. */
function segment(name, fields) {
  const all = [name];
  for (const [number, value] of Object.entries(fields)) all[number] = value;
  return Array.from(all).join('|');
}

function message(
  type,
  segments,
  { id = '1', time = '20260102030405-0500', sender = 'LAB|NORTH', version = '2.5.1' } = {},
) {
  return [`MSH|^~\\&|${sender}|EHR|SOUTH|${time}||${type}|${id}|P|${version}`, ...segments.flat()].join('\r');
}

const pid = (fields) =>
  segment('PID', { 1: 1, 3: '100045^^^NORTH^MR', 5: 'Tester^Alex', 7: '19800214', 8: 'F', ...fields });
const pv1 = (fields) => segment('PV1', { 1: 1, 2: 'I', 3: '4W^12^B^NORTH', 19: 'V77', ...fields });
const obr = (fields) =>
  segment('OBR', { 1: 1, 2: 'P1^EHR', 3: 'F1^LAB', 4: '24321-2^Panel^LN', 7: '202601020215', 25: 'F', ...fields });
const obx = (fields) =>
  segment('OBX', { 1: 1, 2: 'NM', 3: '2345-7^Glucose^LN', 5: '92', 6: 'mg/dL^^UCUM', 11: 'F', ...fields });
const result = (segments, header) => message('ORU^R01', [pid(), obr(), segments].flat(), header);

/** The bundle, with its findings as `CODE path`, and its resources by type. */
function convert(text, options) {
  const findings = [];
  const bundle = toFhir(text, { ...options, onFinding: (finding) => findings.push(finding) });
  const all = (type) => resourcesOf(bundle, type);
  return {
    bundle,
    findings,
    found: findings.map(({ code, location }) => `${code} ${location}`),
    all,
    one: (type) => all(type)[0],
    at: ({ reference }) => bundle.entry.find(({ fullUrl }) => fullUrl === reference).resource,
  };
}

const codes = (concept) => concept.coding.map(({ code }) => code);
const textOf = ({ data }) => Buffer.from(data, 'base64').toString();

const DOCTOR = '7001^Example^Robin';
const SCH = 'SCH|A1^EHR|B1^RIS||||NEW|CHECKUP|Normal|30|min|^^^202602030900|' + DOCTOR;

/** One of each family, with most of its segments. */
const FAMILIES = {
  ADT: message('ADT^A01', [
    'EVN|A01|20260102030000||01|' + DOCTOR,
    pid({
      11: '1 Road^^Town^ZZ^00000^^H',
      13: '^PRN^PH^^1^555^0100',
      16: 'M',
      18: 'AC1',
      21: 'M1',
      29: '202601020101',
    }),
    'PD1|||Clinic^^5|' + DOCTOR + '|||Y',
    'ROL|1|AD|PP|' + DOCTOR,
    'NK1|1|Tester^Sam|SPO|1 Road^^Town|555-0101',
    pv1({ 7: DOCTOR, 20: 'SELF', 43: '5E', 44: '202601020100', 45: '202601030100', 54: 'E1' }),
    segment('PV2', { 3: '^Pain', 11: 2, 12: 'A <b> c', 22: 'Y' }),
    obx({ 14: '202601020200' }),
    'AL1|1|DA|70618^Penicillin^RXNORM|SV|Hives|20200101',
    'IAM|1|FA|^Nuts|MI|Rash|A',
    'DG1|1||R10.9^Pain^I10||20260102|A',
    'PR1|1||44950^Appendectomy^C4||202601020130||45',
    segment('IN1', {
      1: 1,
      2: 'GOLD',
      4: 'Sample Mutual',
      12: '20250101',
      13: '20261231',
      16: 'Tester^Sam',
      17: 'SPO',
      49: 'S1',
    }),
  ]),
  ORU: result([
    'NTE|1||On the report',
    obx({ 7: '70-99', 8: 'N', 16: DOCTOR }),
    'NTE|1||On the result',
    obx({ 2: 'SN', 5: '^1^:^8' }),
    obx({ 2: 'ED', 5: '^AP^PDF^Base64^QUJD' }),
    'SPM|1|S1||SER|||||||||||||202601020215^202601020216',
  ]),
  OML: message('OML^O21', [
    pid(),
    'ORC|NW|P1^EHR|||||||202601020300|||' + DOCTOR,
    'TQ1|1|1|BID^^^^12^h|0800|||202601030800|202601040800|S',
    obr({ 3: '', 25: '' }),
    'DG1|1||E11^^I10',
    obx(),
    'SPM|1|||BLD',
  ]),
  ORM: message('ORM^O01', [pid(), 'ORC|NW|P2^EHR|||||1^BID^D7', 'RXO|197361^Amlodipine^RXNORM|5|10|mg|TAB', 'RXR|PO'], {
    version: '2.3',
  }),
  MDM: message('MDM^T02', [
    'EVN|T02',
    pid(),
    pv1(),
    segment('TXA', { 1: 1, 2: 'DS', 6: '202601020300', 8: '202601020301', 9: DOCTOR, 12: 'D1^HIM', 17: 'AU' }),
    'OBX|1|TX|||Line one',
    'OBX|2|TX|||',
    'OBX|3|TX|||  Line three',
  ]),
  SIU: message('SIU^S12', [
    SCH,
    'NTE|1||Bring glasses',
    pid(),
    'RGS|1',
    'AIS|1||EYE^Eye test',
    'AIG|1||^Lamp',
    'AIL|1||EYES^1',
    'AIP|1||' + DOCTOR,
  ]),
  VXU: message('VXU^V04', [
    pid(),
    'ORC|RE||I1^IIS',
    'RXA|0|1|20260102||08^HepB^CVX|0.5|mL^^UCUM||||||||L1||MSD^Merck^MVX|||CP|A',
    'RXR|IM|LA',
    obx({ 2: 'CE', 5: 'V01^^HL70064', 6: '' }),
  ]),
};

module.exports = { FAMILIES, SCH, codes, convert, message, obr, obx, pid, pv1, result, segment, textOf };

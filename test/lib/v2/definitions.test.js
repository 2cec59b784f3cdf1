const assert = require('node:assert/strict');
const { readSettings } = require('../../../dist/lib/settings');
const { V2Message } = require('../../../dist/lib/v2');
const { STRUCTURE_CORRECTIONS } = require('../../../dist/lib/v2/corrections');
const { definitionsFor } = require('../../../dist/lib/v2/definitions');
const { DICTIONARY_VERSIONS, dictionaryFile } = require('../../../dist/lib/v2/dictionary');
const { readStructure, writeStructure } = require('../../../dist/lib/v2/structure-notation');
const { validationSettings } = require('../../../dist/lib/v2/validation/settings');
const { validate } = require('../../../dist/lib/v2/validation/validate');

const STRUCTURE_ONLY = readSettings(validationSettings, { required: 'off', lengths: 'off', tables: 'off' });

function problems(version, type, segments) {
  const text = [`MSH|^~\\&|||||20240101||${type}|1|P|${version}`, ...segments.split(' ')].join('\r');
  const findings = validate(V2Message.parse(text), STRUCTURE_ONLY);
  return findings.filter(({ severity }) => severity !== 'info').map(({ location }) => location);
}

const structure = (version, name) => writeStructure(definitionsFor(version).messages.get(name).segments.segments);

describe('the corrected v2 definitions', () => {
  for (const [versions, type, segments] of [
    ['2.5 2.5.1', 'OUL^R22', 'PID SPM OBR OBX'],
    ['2.5 2.5.1', 'OUL^R22', 'PID SPM SAC SAC OBR OBX'],
    ['2.6', 'OML^O21', 'PID ORC OBR'],
    ['2.6', 'OML^O33', 'UAC PID SPM ORC OBR ROL'],
    ['2.6', 'OML^O35', 'PID SPM SAC ORC OBR'],
    ['2.6', 'OMG^O19', 'PID ORC OBR'],
    ['2.6', 'ORB^O28', 'MSA PID'],
    ['2.6', 'ORI^O24', 'MSA PID ORC OBR IPC'],
    ['2.6', 'ORR^O02', 'MSA PID ORC OBR'],
    ['2.6', 'MDM^T09', 'EVN PID PV1 TXA'],
    ['2.6', 'ADT^A13', 'EVN PID ARV PV1'],
    ['2.3', 'ADT^A01', 'EVN PID|||1||A~B PV1|||||||A~B|A~B|||||||A~B||A~B IN1|||A~B'],
    ['2.3', 'RGV^O01', 'ORC RXG RXR'],
    ['2.2 2.3 2.3.1 2.5', 'ORM^O01', 'PID ORC RXO NTE RXR RXC RXC NTE OBX ORC RXO RXR'],
    ['2.3.1', 'MDM^T04', 'EVN PID PV1 TXA OBX OBX'],
    ['2.4', 'DFT^P03', 'EVN PID FT1 PR1 PR1 FT1 PR1 DG1 IN1'],
    ['2.4', 'DFT^P03', 'EVN PID FT1 PR1 DG1 FT1 PR1 DG1'],
    ['2.3.1 2.4', 'PPR^PC1', 'PID PRB ORC OBR ORC RXO'],
    ['2.3.1 2.4', 'PGL^PC6', 'PID GOL ORC OBR'],
    ['2.8', 'ADT^A01', 'EVN PID PV1 IN1 AUT RF1'],
    ['2.8', 'RDE^O11', 'PID ORC RXE TQ1 RXR CDO'],
  ]) {
    it(`accepts ${type} with ${segments} in ${versions}`, () => {
      for (const version of versions.split(' ')) assert.deepEqual(problems(version, type, segments), []);
    });
  }

  it('still refuses what the standard does', () => {
    assert.deepEqual(problems('2.6', 'OML^O21', 'PID OBR'), ['ORC']);
    assert.deepEqual(problems('2.6', 'MDM^T09', 'EVN PID PV1'), ['TXA']);
    assert.deepEqual(problems('2.3', 'ADT^A01', 'EVN PID||||||||F~M PV1'), ['PID-8']);
  });

  it('names groups as the standard does', () => {
    assert.match(structure('2.6', 'OML_O21'), /\(ORC TIMING\(TQ1 TQ2\*\)\* /);
    assert.match(structure('2.5', 'ADT_A40'), / PATIENT\(PID /);
    assert.match(structure('2.8', 'ORU_R01'), /ORDER_OBSERVATION\(COMMON_ORDER\(ORC /);
    assert.match(structure('2.8', 'REF_I12'), /AUTHORIZATION_CONTACT1\(.*AUTHORIZATION_CONTACT2\(/);
  });

  it('has no correction that matches nothing in the dictionary', () => {
    const listed = DICTIONARY_VERSIONS.flatMap((version) => [...dictionaryFile(version, 'messages')]);
    const texts = listed.map(([name, { segments }]) => [name, writeStructure(segments.segments)]);
    const isUsed = ([, names, wrong, right]) =>
      texts.some(([name, text]) => names.test(name) && text.replaceAll(wrong, right) !== text);
    assert.deepEqual(
      STRUCTURE_CORRECTIONS.filter((correction) => !isUsed(correction)),
      [],
    );
  });

  it('reads a structure as it writes it', () => {
    const text = 'MSH A(ORC <OBR|RXO*>+ B(OBX NTE*)?)+ DSC?';
    assert.equal(writeStructure(readStructure(text)), text);
  });
});

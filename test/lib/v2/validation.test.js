const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const { readSettings } = require('../../../dist/lib/settings');
const { V2Message } = require('../../../dist/lib/v2');
const { definitionsFor, namesOf } = require('../../../dist/lib/v2/definitions');
const { suggestPaths } = require('../../../dist/lib/v2/suggestions');
const { validationSettings } = require('../../../dist/lib/v2/validation/settings');
const { validate } = require('../../../dist/lib/v2/validation/validate');
const { msh, lines, PID, OBR, obx, oru } = require('./samples');

const findingsOf = (text, settings = {}) => validate(V2Message.parse(text), readSettings(validationSettings, settings));
const summary = (...args) =>
  findingsOf(...args).map(({ severity, code, location }) => `${severity} ${code} ${location}`);
const edited = (path, raw) => V2Message.parse(oru()).setRaw(path, raw).toString();
const admission = (...segments) => lines(msh({ 9: 'ADT^A04' }), ...segments);
const [EVN, PV1] = ['EVN||20260102', 'PV1|1|I'];

describe('v2 validation', () => {
  it('finds nothing in a sound message of any version', () => {
    for (const version of ['2.2', '2.3', '2.3.1', '2.4', '2.5', '2.5.1', '2.6', '2.7', '2.7.1']) {
      assert.deepEqual(summary(oru({ 12: version }).replace(PID, 'PID|1||7^^^N^MR||Tester^Alex')), [], version);
    }
  });

  it('finds the structure that an event shares with others', () => {
    assert.deepEqual(
      findingsOf(lines(msh({ 9: 'MDM^T04' }), EVN, PID, PV1)).map(({ text }) => text),
      ['TXA is missing: MDM_T02 requires it at the end', 'OBX is missing: MDM_T02 requires it at the end'],
    );
    assert.deepEqual(summary(lines(msh({ 9: 'ACK^Z01' }), 'MSA|AA|1')), []);
  });

  it('reports each fault of order once, and goes on', () => {
    assert.deepEqual(summary(admission(EVN, PV1)), ['error 100 PID']);
    assert.deepEqual(summary(admission(EVN, PID, PID, PV1, OBR)), ['error 100 PID[2]', 'error 100 OBR']);
    assert.deepEqual(summary(admission(EVN, PID, PV1, 'NK1|1')), ['error 100 NK1']);
    assert.deepEqual(summary(lines(msh(), PID, obx(1, 1), obx(2, 2))), ['error 100 OBR']);
    assert.deepEqual(summary(`${oru()}ORC|RE\r`), ['error 100 OBR[2]']);
  });

  it('allows Z-segments unless told not to', () => {
    const text = admission(EVN, 'ZPI|1', PID, PV1);
    assert.deepEqual(summary(text), []);
    assert.deepEqual(summary(text, { allowZSegments: false }), ['error 100 ZPI']);
  });

  it('tells an unknown type from one that it has no structure for', () => {
    assert.deepEqual(summary(oru({ 9: 'XYZ^R01' })), ['error 200 MSH-9']);
    assert.deepEqual(summary(oru({ 9: 'ORU^R99' })), ['error 201 MSH-9']);
    assert.deepEqual(summary(oru({ 9: 'ORU^Z01' })), ['warning 200 MSH-9']);
  });

  const faults = [
    ['required', 'PID-3', '^^', 'error 101 PID-3'],
    ['structure', 'PID-7', '1970~1971', 'error 102 PID-7'],
    ['dataTypes', 'PID-7', '19700231', 'error 102 PID-7'],
    ['dataTypes', 'PID-3[2].7', 'SECRET', 'error 102 PID-3[2].7'],
    ['dataTypes', 'OBX[2]-5', 'SECRET', 'error 102 OBX[2]-5'],
    ['lengths', 'PID-19', 'SECRET'.repeat(3), 'warning 104 PID-19'],
    ['tables', 'PID-8', 'Q', 'warning 103 PID-8'],
    ['tables', 'OBX-11', 'Q', 'warning 103 OBX-11'],
  ];
  for (const [check, path, raw, expected] of faults) {
    it(`reports ${expected} at the level set for ${check}, without its value`, () => {
      const text = edited(path, raw);
      assert.deepEqual(summary(text), [expected]);
      assert.ok(!JSON.stringify(findingsOf(text)).includes(raw));
      for (const level of ['error', 'warning']) assert.equal(findingsOf(text, { [check]: level })[0].severity, level);
      assert.deepEqual(summary(text, { [check]: 'off' }), []);
    });
  }

  it('passes the explicit null, further fields, and escapes that only look long', () => {
    for (const [path, raw] of [
      ['PID-7', '""'],
      ['PID-5', '""'],
      ['PID-60', 'x'],
      ['PID-19', '\\F\\'.repeat(16)],
    ]) {
      assert.deepEqual(summary(edited(path, raw)), [], path);
    }
  });

  it('reports a stray line break', () => {
    assert.deepEqual(summary(oru().replace('Fasting', 'one\ntwo')), ['error 102 NTE-3']);
  });

  it('takes the nearest version, and is unsure only of what a later one may allow', () => {
    const later = (...segments) => summary(lines(msh({ 9: 'ADT^A01', 12: '2.9' }), EVN, ...segments));
    assert.deepEqual(later(PID, 'PRT|1|AD||AT', PV1, 'OH1|1'), ['info 0 MSH-12', 'warning 100 OH1']);
    assert.deepEqual(later(PV1), ['info 0 MSH-12', 'error 100 PID']);
    assert.deepEqual(summary(oru({ 12: '3.0' })), ['error 203 MSH-12', 'info 0 MSH-12']);
  });

  it('limits its findings without losing an error behind warnings', () => {
    const warned = Array.from({ length: 300 }, () => obx(1, 1).replace(/F$/, 'Q'));
    const found = summary(lines(msh(), OBR, ...warned, obx(1, 'x')));
    assert.deepEqual([found.length, found.at(-1)], [202, 'error 102 OBX[301]-5']);
  });

  it("accepts the shortest and the fullest form of every message in a version's definitions", () => {
    const definitions = definitionsFor('2.5.1');
    const expand = (node, isFull) => {
      if (node.min === 0 && !isFull) return [];
      const inner = node.children ?? node.compounds?.slice(0, 1);
      return inner ? inner.flatMap((child) => expand(child, isFull)) : [node.name];
    };
    for (const [name, { segments }] of definitions.messages) {
      for (const isFull of [false, true]) {
        const body = segments.segments.flatMap((node) => expand(node, isFull)).slice(1);
        const text = lines(msh({ 9: name.replace('_', '^') }), ...body);
        assert.deepEqual(summary(text, { required: 'off', lengths: 'off' }), [], name);
      }
    }
  });
});

describe('v2 definitions', () => {
  it('names segments, fields and components by version', () => {
    const patient = namesOf('2.5.1', 'PID');
    assert.deepEqual([patient.parts[4].name, patient.parts[4].parts[0].parts[0].name], ['Patient Name', 'Surname']);
    assert.equal(namesOf('2.3', 'SPM'), undefined);
    assert.equal(namesOf('2.9', 'constructor'), undefined);
  });

  it('loads only the version that is used', () => {
    const script = `
      const loaded = () => Object.keys(require.cache).flatMap((file) => /hl7-dictionary.lib.([\\d.]+)/.exec(file)?.[1] ?? []);
      const { namesOf } = require(${JSON.stringify(require.resolve('../../../dist/lib/v2/definitions'))});
      console.log(loaded().length, namesOf('2.8', 'PID') && [...new Set(loaded())].join());`;
    assert.equal(execFileSync(process.execPath, ['-e', script]).toString().trim(), '0 2.7.1');
  });

  it('suggests paths from their start or from a name', () => {
    const paths = (text) => suggestPaths(text, '2.6').map(({ path }) => path);
    assert.deepEqual(paths('pid-5').slice(0, 3), ['PID-5', 'PID-5.1', 'PID-5.2']);
    assert.equal(paths('OBX[2]-3[1].')[0], 'OBX[2]-3[1].1');
    assert.deepEqual(paths('PV').slice(0, 2), ['PV1', 'PV2']);
    assert.equal(paths('date birth')[0], 'PID-7');
    assert.equal(paths('patient given')[0], 'PID-5.2');
  });
});

const assert = require('node:assert/strict');
const { readSettings } = require('../../../dist/lib/settings');
const { V2Message } = require('../../../dist/lib/v2');
const { validationSettings } = require('../../../dist/lib/v2/validation/settings');
const { validate } = require('../../../dist/lib/v2/validation/validate');

const OFF = { structure: 'off', required: 'off', dataTypes: 'off', lengths: 'off', tables: 'off' };
const MESSAGE = [
  'MSH|^~\\&|||||||ORU^R01|1|P|2.5',
  'PID|1||123456^^^N~77||A\\T\\B|""',
  'OBX|1|NM|||5||||||F',
  'OBX|2|NM|||||||||P',
].join('\r');

const settingsFor = (rule) => readSettings(validationSettings, { ...OFF, rules: [rule] });

describe("a site's own rules", () => {
  for (const [path, check, value, expected] of [
    ['PID-3.1', 'required', '', ''],
    ['PID-3.4', 'required', '', 'PID-3[2].4'],
    ['PID-3[1].4', 'required', '', ''],
    ['PID-6', 'required', '', 'PID-6'],
    ['OBX-5', 'required', '', 'OBX[2]-5'],
    ['OBX[1]-5', 'required', '', ''],
    ['NK1-2', 'required', '', 'NK1-2'],
    ['NK1[*]-2', 'required', '', ''],
    ['PV1', 'required', '', 'PV1'],
    ['MSH-2', 'required', '', ''],
    ['obx-11', 'values', 'F, C', 'OBX[2]-11'],
    ['OBX-5', 'values', '5', ''],
    ['MSH-9.2', 'values', 'R01', ''],
    ['PID-3.1', 'pattern', '\\d{6}|7', 'PID-3[2].1'],
    ['PID-3.1', 'length', '3-6', 'PID-3[2].1'],
    ['PID-3.1', 'length', 5, 'PID-3.1'],
    ['PID-5', 'length', '3', ''],
  ]) {
    it(`${path} ${check} ${value} finds ${expected || 'nothing'}`, () => {
      const findings = validate(V2Message.parse(MESSAGE), settingsFor({ path, check, value }));
      assert.equal(findings.map(({ location }) => location).join(' '), expected);
      assert.ok(findings.every(({ severity }) => severity === 'error'));
    });
  }

  it('are refused if they make no sense', () => {
    for (const rule of [
      null,
      { path: 'PID3', check: 'required' },
      { path: 'PID-3', check: 'toString', value: 'a' },
      { path: 'PID', check: 'length', value: '1' },
      { path: 'PID-3', check: 'values', value: ' ' },
      { path: 'PID-3', check: 'pattern', value: 'a)(b' },
      { path: 'PID-3', check: 'length', value: '9-2' },
    ]) {
      assert.throws(() => settingsFor(rule), { code: 'BAD_SETTING' });
    }
  });
});

const assert = require('node:assert/strict');
const { createV3Dialect } = require('../../../dist/lib/v3/dialect');
const { message, NHS_ACK, read, response } = require('./messages');

const check = (text, settings, direction = 'in') => read(text, { validateWrapper: true, ...settings }).check(direction);

describe('v3 wrapper validation', () => {
  it('is off by default', () => {
    assert.equal(read(message({ controlAct: '' }), { processingCode: 'P' }).check('in'), undefined);
  });

  it('passes matching values, an absent version, extensions and NHS wrappers', () => {
    const settings = { interactionId: 'A, PRPA_IN201301UV02', processingCode: 'T', versionCode: 'other' };
    assert.equal(check(message().replace(/<versionCode.*/, '<x:ward xmlns:x="urn:x"/>'), settings), undefined);
    assert.equal(check(NHS_ACK), undefined);
  });

  for (const [settings, code, detailCode] of [
    [{ interactionId: 'PRPA_IN201302UV02' }, 'V3_WRONG_INTERACTION', 'NS200'],
    [{ processingCode: 'P' }, 'V3_WRONG_PROCESSING_CODE', 'NS202'],
    [{ processingModeCode: 'T' }, 'V3_WRONG_PROCESSING_MODE', 'NS250'],
    [{ versionCode: 'V3-2006N' }, 'V3_WRONG_VERSION', 'NS203'],
  ]) {
    it(`rejects with ${code}, which the NAK gives as ${detailCode}`, () => {
      const refusal = check(message(), settings);
      assert.deepEqual([refusal.outcome, refusal.error.code], ['reject', code]);
      const nak = read(read(message()).reply({ stage: 'only', ...refusal }));
      assert.equal(nak.message.acknowledgement.details[0].code, detailCode);
    });
  }

  for (const [problem, from, to] of [
    ['creationTime is missing', /<creationTime.*/, ''],
    ['creationTime/@value must be a time', '20240131093000', '2024-01-31'],
    ['id/@root must be an OID', '"2.999.1"', '"2..1"'],
    ['sender/device/id/@root must be an OID', '2.999.10', `2${'.9'.repeat(5_000_000)}`],
    ['id may occur only once', /<id .*/, '$&$&'],
    ['creationTime is out of order', /(<creationTime.*)(\s+<versionCode.*)/, '$2$1'],
    ['acceptAckCode/@code must be one of', '"AL"', '"SU"'],
    ['processingCode/@code is missing', 'code="T"', ''],
    ['ward does not belong', '<sender', '<ward/>$&'],
    ['receiver/device/id is missing', '<id root="2.999.20"/>', ''],
    ['@ITSVersion must be', 'XML_1.0', 'XML_2.0'],
    ['controlActProcess is missing', /<controlActProcess[^]*Process>/, ''],
  ]) {
    it(`finds that ${problem}`, () => {
      const { outcome, error } = check(message().replace(from, to));
      assert.deepEqual([outcome, error.code], ['error', 'V3_INVALID_WRAPPER']);
      assert.ok(error.text.startsWith(problem), error.text);
    });
  }

  it("compares a reply with the mode's acknowledgement, not with the link's interaction", () => {
    const faultIn = (interaction, ackMode) =>
      check(response(interaction, 'CA'), { ackMode, interactionId: 'PRPA_IN201301UV02' }, 'reply')?.error.code;
    assert.equal(faultIn('MCCI_IN000006UV01', 'deferred'), undefined);
    assert.equal(faultIn('MCCI_IN000002UV01', 'immediate'), undefined);
    assert.equal(faultIn('MCCI_IN000006UV01', 'immediate'), 'V3_WRONG_INTERACTION');
    assert.equal(faultIn('MCCI_IN000004UV01', 'deferred'), 'V3_WRONG_INTERACTION');
  });

  it('refuses settings that would make ill-formed or invalid replies', () => {
    for (const settings of [{ acceptAckInteraction: 'a b' }, { localDevice: 'my lab' }, { processingCode: 'X' }]) {
      assert.throws(() => createV3Dialect(settings), { code: 'BAD_SETTING' });
    }
  });
});

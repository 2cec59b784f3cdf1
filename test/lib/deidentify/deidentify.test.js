const assert = require('node:assert/strict');
const { V2Message, deidentify } = require('../../../dist/lib');
const { definitionsFor } = require('../../../dist/lib/v2/definitions');

const MSH = 'MSH|^~\\&|LAB|NORTH|EHR|NORTH|20260102030405+0100||ORU^R01^ORU_R01|M1|P|2.5.1';
const PID =
  'PID|1||A-77^^^STATE^PI~100234^^^NORTH^MR||Kim^Ädaline||19700301|F|||4 Quarry Rd^^Milltown^^54321||555-0142';
const clean = (segments, options) => deidentify([MSH, ...segments].join('\r'), { secret: 'one', ...options });
const days = (from, to) => Math.round((to - from) / 86400e3);

describe('deidentify', () => {
  it('keeps results and codes, and removes text, documents and Z-segments', () => {
    const result = clean([
      PID,
      'OBX|1|NM|GLU^Glucose^L||5.4|mmol/L|3.9-5.5|N|||F',
      'NTE|1||Her neighbour Okafor called',
      'OBX|2|TX|NOTE||Her neighbour Okafor called',
      'OBX|3|ED|DOC||^AP^PDF^Base64^T2thZm9y',
      'OBX|4|CWE|X||260373001^Detected^SCT^1234567^Okafor^L^^^Okafor',
      'OBX|5|NM|45401-7^Postal code^LN||99887',
      'OBX|6|ST|HIV||Not detected',
      'ZPI|Okafor',
    ]);
    assert.equal(String(result.segment('OBX')), 'OBX|1|NM|GLU^Glucose^L||5.4|mmol/L|3.9-5.5|N|||F');
    const values = [2, 3, 4, 6].map((at) => result.get(`OBX[${at}]-5`));
    assert.deepEqual(values, ['REMOVED', '^AP^^Base64^REMOVED', '260373001^Detected^SCT', 'Not detected']);
    assert.doesNotMatch(String(result), /Okafor|T2thZm9y|99887|NTE|ZPI|NORTH/);
    assert.deepEqual(
      [result.get('MSH-9'), result.get('PID-8'), result.get('PID-3[2].5')],
      ['ORU^R01^ORU_R01', 'F', 'MR'],
    );
  });

  it('is consistent for a patient under one secret, and not under another', () => {
    const first = clean([PID]);
    const later = clean(['PID|1||100234^^^NORTH^MR||KIM^ÄDALINE^B||19700301', 'MRG|A-77', 'MSA|AA|M1']);
    const facts = (message, id) => [id, 'PID-5.1', 'PID-5.2', 'PID-7'].map((path) => message.get(path));
    assert.deepEqual(facts(later, 'PID-3.1'), facts(first, 'PID-3[2].1'));
    assert.deepEqual([later.get('MRG-1'), later.get('MSA-2')], [first.get('PID-3.1'), first.get('MSH-10')]);
    const other = facts(clean([PID], { secret: 'two' }), 'PID-3[2].1');
    assert.ok(facts(first, 'PID-3[2].1').every((value, at) => value && value !== other[at]));
  });

  it("moves all of a patient's dates alike, and each patient's by their own", () => {
    const result = clean([PID, 'OBX|1|DT|X||197003', 'PID|2||555666||||19700301']);
    const back = days(result.getDate('PID-7'), new Date(1970, 2, 1));
    assert.ok(back >= 31 && back <= 364);
    assert.equal(days(result.getDate('MSH-7'), new Date('2026-01-02T02:04:05Z')), back);
    assert.match(result.get('OBX-5'), /^(1969\d\d|197001)$/);
    assert.notEqual(result.get('PID[2]-7'), result.get('PID-7'));
  });

  it('finds an identity in whichever field or component a sender puts it', () => {
    const { segments } = definitionsFor('2.5.1');
    const names = ['PV1', 'PV2', 'ORC', 'OBR', 'OBX', 'DG1', 'AL1', 'IN1', 'RXA', 'SPM', 'SCH', 'TXA', 'ERR', 'QPD'];
    for (const planted of ['Kim', 'ÄDALINE', '100234', '19700301', '5550142', '54321', 'Milltown']) {
      const values = [planted, `1^${planted}^LN`, `${planted}^x^SCT^${planted}&${planted}`];
      const lines = names.flatMap((name) =>
        values.map((value) => name + `|${value}`.repeat(segments.get(name).fields.length + 1)),
      );
      const typed = ['NM', 'ST', 'CE', 'SN', 'DT', 'TM', 'IS'].map((type) => `OBX|1|${type}|X||${planted}`);
      const words = String(clean([PID, ...lines, ...typed])).split(/[|^~&\r]/);
      assert.ok(!words.includes(planted), planted);
    }
  });

  it('keeps what it is told to, and leaves the original alone', () => {
    const original = V2Message.parse([MSH, PID, 'ZLB|a|b', 'ZPI|a|b'].join('\r'));
    const before = String(original);
    const result = deidentify(original, { secret: 'one', keep: ['ZLB', 'ZPI-2', 'MSH-4', 'PID-3.4'] });
    assert.deepEqual([result.get('MSH-4'), result.getAll('PID-3.4')], ['NORTH', ['STATE', 'NORTH']]);
    assert.match(String(result), /\rZLB\|a\|b\rZPI\|\|b\r$/);
    assert.equal(String(original), before);
  });

  it('refuses to work without a secret, with a bad path, or on what is not v2', () => {
    assert.throws(() => deidentify(MSH, {}), { code: 'BAD_SETTING' });
    assert.throws(() => clean([], { keep: ['PID.5'] }), { code: 'BAD_SETTING' });
    assert.throws(() => deidentify('<PRPA_IN201301UV02/>', { secret: 'one' }));
  });
});

const assert = require('node:assert/strict');
const { reformatDate } = require('../../../dist/lib/rules/date-format');
const { previewRules } = require('../../../dist/lib/rules/preview');
const { completeRule, ruleProblem } = require('../../../dist/lib/rules/rule');
const { Table } = require('../../../dist/lib/table/table');
const { V2Message } = require('../../../dist/lib/v2');

const SAMPLE = [
  'MSH|^~\\&|LAB|NORTH|EHR|NORTH|20260102030405+0100||ORU^R01|M1|P|2.5.1',
  'PID|1||001^^^N^MR~002^^^S^PI||Tester^Alex||19700101|""',
  'OBR|1|A1||BMP|||20260101',
  'NTE|1||Fasting',
  'OBX|1|NM|K||6.1||||||P',
  'NTE|1||Do not act on \\H\\this\\N\\ \\T\\ that',
  'OBX|2|NM|GLU||91||||||F',
  'OBR|2|A2||CBC|||20260102',
  'OBX|1|NM|A\\T\\B||14||||||P',
].join('\r');
const CSV = 'code,loinc,name\nK,2823-3,Potassium & co\nGLU,2345-7,Glucose';

const preview = (rules, unknown = 'keep') =>
  previewRules(rules.map(completeRule), SAMPLE, (name) => new Table(name, { unknown }).load(CSV));
const when = (path, test, value) => [{ path, test, value }];

function apply(...rules) {
  const { remarks, text } = preview(rules);
  assert.deepEqual(
    remarks.flatMap(({ error }) => error ?? []),
    [],
  );
  return V2Message.parse(text);
}

describe('rules', () => {
  it('test a condition on the same segment or repetition that they change', () => {
    const message = apply(
      { path: 'OBX[*]-8', value: 'H', when: [...when('OBX-5', 'above', '10'), ...when('OBX[*]-11', 'is', 'P')] },
      { action: 'remove', path: 'PID-3[*]', when: when('PID-3.5', 'isNot', 'PI') },
      { action: 'remove', path: 'NTE', when: when('NTE-3', 'matches', '^Fast') },
    );
    assert.deepEqual(message.getAll('OBX[*]-8'), ['', '', 'H']);
    assert.deepEqual([message.getRaw('PID-3'), message.count('NTE')], ['002^^^S^PI', 1]);
  });

  it('copy between numbered places as written', () => {
    const message = apply(
      { path: 'PID-3[2].1', valueType: 'path', value: 'PID-3.1' },
      { action: 'copy', path: 'OBX[2]-5', value: 'OBX-5' },
    );
    assert.deepEqual([message.get('PID-3[2].1'), message.get('OBX[2]-5')], ['001', '6.1']);
  });

  it('remove a result with its notes, and number the rest within each order', () => {
    const message = apply(
      { action: 'remove', each: 'OBX', when: when('OBX-3', 'is', 'K') },
      { action: 'number', each: 'OBR', path: 'OBX[*]-1' },
    );
    assert.deepEqual([message.getAll('OBX[*]-1'), message.getAll('NTE[*]-3')], [['1', '1'], ['Fasting']]);
    assert.deepEqual(apply({ action: 'number', each: 'OBX', path: 'OBX-1' }).getAll('OBX[*]-1'), ['1', '2', '3']);
  });

  it("read a result's own order and patient, and never another's notes", () => {
    const message = apply(
      { action: 'copy', each: 'OBX', path: 'OBX-14', value: 'OBR-7' },
      { action: 'copy', each: 'OBX', path: 'OBX-13', value: 'PID-5.1' },
      { each: 'OBX', path: 'NTE-3', value: 'None', when: when('NTE-3', 'empty') },
    );
    assert.deepEqual(message.getAll('OBX[*]-14'), ['20260101', '20260101', '20260102']);
    assert.deepEqual(message.getAll('OBX[*]-13'), ['Tester', 'Tester', 'Tester']);
    assert.deepEqual(
      message.groups('OBX').map((result) => result.get('NTE-3').slice(0, 6)),
      ['Do not', 'None', 'None'],
    );
  });

  it('look codes up, and leave empty, null and kept ones alone', () => {
    const rules = [
      { action: 'lookup', path: 'OBX[*]-3.2', value: 'OBX-3.1', table: 'T', column: 'name' },
      ...['OBX[*]-3.1', 'PID-8', 'PID-9'].map((path) => ({ action: 'lookup', path, table: 'T' })),
    ];
    assert.deepEqual(
      preview(rules).differences.map(({ after }) => after),
      ['2823-3^Potassium \\T\\ co', '2345-7^Glucose'],
    );
    const { failedAt, remarks } = preview(rules, 'error');
    assert.deepEqual([failedAt, /no row/.test(remarks[0].error)], [1, true]);
  });

  it('replace text, and never delimiters or formatting', () => {
    const message = apply(
      { action: 'replace', path: 'PID-3', find: '^0+(\\d)', findType: 're', value: '#$1' },
      { action: 'replace', path: 'NTE[*]-3', find: '&', value: '$&|' },
      { action: 'replace', path: 'NTE[*]-3', find: 'H', value: 'x' },
      { action: 'replace', path: 'PID-5', find: '^', value: ' ' },
    );
    assert.deepEqual([message.getRaw('PID-3'), message.getRaw('PID-5')], ['#1^^^N^MR~#2^^^S^PI', 'Tester^Alex']);
    assert.equal(message.getRaw('NTE[2]-3'), 'Do not act on \\H\\this\\N\\ $\\T\\\\F\\ that');
  });

  it('format dates, and invent no day', () => {
    assert.equal(apply({ action: 'date', path: 'MSH-7', value: 'YYYYMMDDHHMM' }).get('MSH-7'), '202601020304');
    for (const [text, from, to, expected] of [
      ['20260102030405.12+0100', '', 'yyyy-MM-ddTHH:mm:ss.SSSZZ:ZZ', '2026-01-02T03:04:05.120+01:00'],
      ['3/7/2026', 'MM/DD/YYYY', 'YYYYMMDDHHMMSS', '20260307000000'],
      ['2026-01-02T03:04Z', 'YYYY-MM-DDTHH:MMZZZZ', 'YYYYMMDDHHMMZZZZ', '202601020304+0000'],
      ['31.02.2026', 'DD.MM.YYYY', 'YYYYMMDD', undefined],
      ['1970', '', 'YYYYMMDD', undefined],
    ]) {
      assert.equal(reformatDate(text, from, to), expected);
    }
    assert.match(preview([{ action: 'date', path: 'PID-5', value: 'YYYY' }]).remarks[0].error, /^PID-5 does not hold/);
  });

  it('drop a message if any place passes a test, or none passes its opposite', () => {
    const drops = (...condition) => preview([{ action: 'drop', when: when(...condition) }]).droppedBy === 1;
    assert.deepEqual([drops('OBX[*]-11', 'is', 'F'), drops('OBX[*]-11', 'isNot', 'F')], [true, false]);
    assert.deepEqual([drops('MSH-9.2', 'oneOf', 'R03, R01'), drops('MSH-9.2', 'noneOf', 'R01')], [true, false]);
    assert.deepEqual([drops('OBX[3]-3', 'notInTable', 'T'), drops('PID-9', 'below', '1')], [true, false]);
  });

  it('hint at what repeats, at ^, and at notes that stay behind', () => {
    const hints = (rule) => preview([rule]).remarks[0].hints.join();
    assert.match(hints({ path: 'OBX-8', value: 'H' }), /write OBX\[\*\]-8/);
    assert.match(hints({ path: 'PID-3.4', value: 'X' }), /write PID-3\[\*\]\.4/);
    assert.match(hints({ path: 'MSH-5', value: 'A^B' }), /Set raw/);
    assert.match(hints({ action: 'remove', path: 'OBX[1]' }), /for each OBX/);
    assert.equal(hints({ each: 'OBX', path: 'OBX-8', value: 'H' }) + hints({ path: 'PID-8', value: 'F' }), '');
  });

  it('name what a rule lacks', () => {
    for (const [rule, problem] of [
      [{ action: 'drop' }, /needs a condition/],
      [{ action: 'lookup', path: 'PID-8' }, /needs a table/],
      [{ action: 'date', path: 'PID-7', value: 'DD MMM YY' }, /date format/],
      [{ action: 'replace', path: 'PID-7', find: '(', findType: 're' }, /regular expression/],
      [{ action: 'copy', path: 'PID-2', value: 'OBX[*]-5' }, /\[\*\]/],
      [{ action: 'get', path: 'OBX[*]-5', value: 'x' }, /Get all/],
      [{ path: 'PID-8', when: [{ test: 'empty' }] }, /path in its condition/],
    ]) {
      assert.match(ruleProblem(completeRule(rule)), problem);
    }
  });

  it('stop a preview whose regular expression runs away', () => {
    const rules = [
      { path: 'PID-9', value: `${'a'.repeat(60)}!` },
      { action: 'drop', when: when('PID-9', 'matches', '^(a+)+$') },
    ];
    assert.throws(() => preview(rules), { code: 'RULE_FAILED', message: /over a second/ });
  });
});

const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const iconv = require('iconv-lite');
const { followFile } = require('../../../dist/lib/table/file');
const { Table } = require('../../../dist/lib/table/table');
const { eventually, tempDir } = require('../../support');

const CSV = 'code,value,text\n007,1.10,"Sodium, serum"\nK,2823-3,Kalium größer\n';
const SEMICOLONS = 'code;value;text\r\n007;1.10;Sodium, serum\r\nK;2823-3;Kalium größer\r\n';
const table = (csv, settings) => new Table('Tests', settings).load(csv);

describe('a table', () => {
  const SAVED = {
    commas: CSV,
    semicolons: SEMICOLONS,
    'a byte-order mark': `\ufeff${CSV}`,
    'tabs in UTF-16': iconv.encode(SEMICOLONS.replaceAll(';', '\t'), 'utf-16le', { addBOM: true }),
    'UTF-16 with no mark': iconv.encode(CSV, 'utf-16be'),
    'a code page': iconv.encode(SEMICOLONS, 'windows-1252'),
    'a sep= line': `sep=;\r\n${SEMICOLONS}`,
    'a title and blank rows': `Lab codes, 2026;;\r\n;;\r\n${SEMICOLONS}\r\n;;\r\n`,
    'a title of two cells': `Lab codes,2026,\n${CSV}`,
    'an empty first column': SEMICOLONS.replace(/^(?=.)/gm, ';'),
    'CR, padding and a formula': CSV.replace('007', '="007"').replace('K,', ' K\u00a0, ').replaceAll('\n', '\r'),
    'two pages joined': CSV + CSV,
  };
  for (const [name, csv] of Object.entries(SAVED)) {
    it(`reads a file with ${name}`, () => {
      const read = table(Buffer.from(csv));
      assert.deepEqual(
        [read.size, read.lookup('007'), read.lookup('007', 'Text'), read.lookup('K', 'text')],
        [2, '1.10', 'Sodium, serum', 'Kalium größer'],
      );
    });
  }

  it('warns of a code page that it guessed, and of a number that Excel spoilt', () => {
    const bytes = iconv.encode('a,b\n1,Łódź', 'windows-1250');
    assert.match(table(bytes).warnings.join(), /read as Windows-1252/);
    const told = table(bytes, { fallbackCharset: 'cp1250' });
    assert.deepEqual([told.lookup('1'), told.warnings], ['Łódź', []]);
    assert.match(table('a;b\n1,23457E+11;x').warnings.join(), /Row 2 has a number/);
  });

  it('names the cause of a fault, and quotes no row', () => {
    for (const [csv, cause, settings] of [
      ['a,b\nSECRET,1\n\nSECRET,2', /Rows 2 and 4 have the same code/],
      ['a,b\nx,1\ny,2\nz,SECRET,3', /Row 4 has more cells/],
      ['a,b\nx,"SECRET\ny,2', /Row 2 has a quotation mark/],
      ['a,b\n', /no rows/],
      ['PK\x03\x04', /workbook/],
      [Buffer.concat([Buffer.from('a,b\né,è\nx,'), Buffer.of(0xe9)]), /line 3 is not/],
      ['a,b\nx,1', /no column "c", only a, b/, { valueColumn: 'c' }],
    ]) {
      const check = ({ code, message }) => code === 'BAD_TABLE' && cause.test(message) && !message.includes('SECRET');
      assert.throws(() => table(Buffer.from(csv), settings), check, String(cause));
    }
  });

  it('takes columns by heading or number, with or without headings', () => {
    assert.equal(table(CSV, { codeColumn: 'VALUE' }).lookup('2823-3'), 'K');
    assert.equal(table('m,1\nf,2', { header: false, ignoreCase: true }).lookup('M', 2), '1');
    assert.deepEqual(table(CSV).row('007'), { code: '007', value: '1.10', text: 'Sodium, serum' });
  });

  it('keeps, defaults or refuses an unknown code, and counts it until it has a row', () => {
    assert.equal(table(CSV, { unknown: 'keep' }).lookup('7'), '7');
    assert.equal(table(CSV, { unknown: 'default', defaultValue: 'U' }).lookup('constructor'), 'U');
    const strict = table(CSV);
    assert.throws(() => strict.lookup('NA'), { code: 'UNKNOWN_CODE', message: /^((?!NA).)*$/ });
    assert.deepEqual([strict.find('NA'), strict.row('CL'), strict.has('X')], [undefined, undefined, false]);
    assert.equal(strict.lookup(''), '');
    assert.deepEqual(Object.fromEntries(strict.unknownCodes), { NA: 2, CL: 1 });
    assert.deepEqual([...strict.load(`${CSV}NA,1,x`).unknownCodes.keys()], ['CL']);
    for (let code = 0; code < 2000; code++) strict.find(`c${code}`);
    assert.equal(strict.unknownCodes.size, 1000);
  });

  it('follows its file as it appears, changes, breaks and goes', async () => {
    const [followed, file] = [new Table('Tests'), path.join(tempDir(), 'codes.csv')];
    const stop = followFile(followed, file, () => undefined, 5);
    try {
      assert.throws(() => followed.lookup('K'), { code: 'BAD_TABLE', message: /ENOENT/ });
      fs.writeFileSync(file, CSV);
      await eventually(() => followed.lookup('K') === '2823-3');
      fs.writeFileSync(`${file}.new`, CSV.replace('2823-3', '6298-4'));
      fs.renameSync(`${file}.new`, file);
      await eventually(() => followed.lookup('K') === '6298-4');
      fs.appendFileSync(file, 'K,other,x');
      await eventually(() => /same code/.test(followed.failure.message));
      fs.rmSync(file);
      await eventually(() => /ENOENT/.test(followed.failure.message));
      assert.equal(followed.lookup('K'), '6298-4');
    } finally {
      stop();
    }
  });
});

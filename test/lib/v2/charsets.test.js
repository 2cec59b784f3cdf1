const assert = require('node:assert/strict');
const { V2Message } = require('../../../dist/lib/v2');
const { createV2Dialect } = require('../../../dist/lib/v2/dialect');
const { msh, lines, bytes } = require('./samples');

const patient = (name, fields) => lines(msh(fields), `PID|1||7||${name}^Alex||19700101`);
const read = (input, settings = {}) => createV2Dialect(settings).read(input).messages[0];

/** MSH-18, a name's bytes, and the name. The last five hold the bytes of | or \ or ^. */
const NAMES = [
  ['UNICODE UTF-8', 'M\xc3\xbcller', 'Müller'],
  ['utf8', 'M\xc3\xbcller', 'Müller'],
  ['', 'M\xc3\xbcller', 'Müller'],
  ['ANSI', 'M\xfcller\x80', 'Müller€'],
  ['8859/1', 'M\xfcller', 'Müller'],
  ['ISO-8859-2', 'Wa\xb3\xeasa', 'Wałęsa'],
  ['8859/15', '\xa4', '€'],
  ['CP1251', '\xc8\xe2\xe0\xed', 'Иван'],
  ['KS X 1001', '\xb1\xe8', '김'],
  ['~ISO IR87~ISO IR159', '\x1b$(D0!\x1b(I1\x1b(B', '丂ｱ'],
  ['~ISO IR87', '\x1b$BF|K\\\x1b(B', '日本'],
  ['', '\x1b$BF|K\\\x1b(B', '日本'],
  ['Shift_JIS', '\x83|\x83\\\x83^', 'ポソタ'],
  ['GB 18030-2000', '\x96|\x81\x30\x81\x30', '東\x80'],
  ['BIG-5', '\xa5|\xb3\\', '四許'],
];

describe('v2 character sets', () => {
  for (const [declared, stored, name] of NAMES) {
    it(`reads, edits and answers ${JSON.stringify(name)} under MSH-18 "${declared}"`, () => {
      const input = patient(stored, { 4: stored, 18: declared });
      const envelope = read(bytes(input));
      const { message, header } = envelope;
      assert.deepEqual([message.get('PID-5.1'), message.get('PID-7'), header.controlId], [name, '19700101', 'C1']);
      assert.deepEqual(header.warnings, []);
      assert.equal(message.toString(), patient(name, { 4: name, 18: declared }));
      assert.deepEqual(message.set('PID-5.2', name).toBuffer(), bytes(input.replace('Alex', () => stored)));
      assert.ok(envelope.reply({ stage: 'only', outcome: 'success' }).includes(bytes(`|LAB|${stored}|`)));
    });
  }

  it('keeps bytes that no decoder gives back, even in the field that is edited', () => {
    const cases = [
      ['UNICODE UTF-8', '\xc3\xa9\xff\xc3'],
      ['', '\x81\x8d'],
      ['Shift_JIS', '\x87\x90\xed\x40'],
      ['ISO IR87', '\x1b$@F|\x1b$B\x1b(J'],
    ];
    for (const [declared, stored] of cases) {
      const input = patient(stored, { 18: declared });
      assert.deepEqual(
        V2Message.parse(bytes(input)).set('PID-5.2', 'Kim').toBuffer(),
        bytes(input.replace('Alex', 'Kim')),
      );
    }
  });

  it('ranks the override, the byte-order mark, MSH-18 and the fallback', () => {
    const name = (input, settings) => read(bytes(input), settings).message.get('PID-5.1');
    const marked = `\xef\xbb\xbf${patient('\xc3\xa9', { 18: '8859/1' })}`;
    assert.equal(name(marked, { charset: 'latin1' }), 'Ã©');
    assert.equal(name(marked), 'é');
    assert.equal(name(patient('\xb3', { 18: '8859/1' }), { fallbackCharset: '8859/2' }), '³');
    assert.equal(name(patient('\xb3'), { fallbackCharset: '8859/2' }), 'ł');
  });

  it('warns of bytes that MSH-18 does not explain', () => {
    const cases = [
      ['8859/1', '\xc3\xa9', 'é'],
      ['8859/1', 'O\x92B', 'O’B'],
      ['UNICODE UTF-8', '\xe9', 'é'],
      ['ASCII', '\xc3\xa9', 'é'],
      ['UNICODE UTF-16', 'e', 'e'],
      ['KLINGON', '\xc3\xa9', 'é'],
      ['USA', '\xe9', 'é'],
      ['', '\xe9\x80', 'é€'],
      ['', '\xc3\xa9\xc3\xa9\xc3', 'éé\ufffd'],
    ];
    for (const [declared, stored, name] of cases) {
      const { message, header } = read(bytes(patient(stored, { 18: declared })));
      assert.equal(message.get('PID-5.1'), name);
      assert.match(header.warnings.join(), /^MSH-18 /);
    }
  });

  it('refuses to guess at a character set that it does not know', () => {
    assert.throws(() => read(bytes(patient('\xc4\xe3', { 18: 'CNS 11643-1992' }))), { code: 'UNKNOWN_CHARSET' });
  });

  it('reads and answers UTF-16 in either byte order, with or without a mark', () => {
    for (const mark of ['\ufeff', '']) {
      const little = Buffer.from(mark + patient('Müller'), 'utf16le');
      for (const input of [little, Buffer.from(little).swap16()]) {
        const envelope = read(input);
        assert.equal(envelope.message.toString(), patient('Müller'));
        assert.deepEqual(envelope.message.set('PID-1', 2).set('PID-1', 1).toBuffer(), input);
        const reply = read(envelope.reply({ stage: 'only', outcome: 'success' }));
        assert.deepEqual([reply.message.charset, reply.verdict().target], [envelope.message.charset, 'C1']);
      }
      assert.throws(() => read(little.subarray(0, -1)), { code: 'BAD_ENCODING' });
    }
  });

  it('reads ISO-2022-JP that was handed over as text', () => {
    assert.equal(V2Message.parse(patient('\x1b$BF|K\\\x1b(B', { 18: '~ISO IR87' })).get('PID-5.1'), '日本');
  });

  it('names the field of a character that cannot be encoded, and converts once MSH-18 allows it', () => {
    for (const declared of ['8859/1', 'ASCII', '~ISO IR87', 'Shift_JIS']) {
      const message = V2Message.parse(bytes(patient('Tester', { 18: declared }))).set('PID-5.2', '김');
      assert.equal(message.get('PID-5.2'), '김');
      assert.throws(() => message.toBuffer(), {
        code: 'UNENCODABLE',
        message: /^PID-5 holds a character that [ -~]+$/,
      });
      assert.equal(
        message.set('MSH-18', 'UTF-8').toBuffer().toString(),
        patient('Tester', { 18: 'UTF-8' }).replace('Alex', '김'),
      );
    }
  });

  it('converts the whole message when MSH-18 is set', () => {
    const message = V2Message.parse(Buffer.from(`\ufeff${patient('Müller')}`)).set('MSH-18', '8859/1');
    assert.deepEqual(message.toBuffer(), bytes(patient('Müller', { 18: '8859/1' })));
  });

  it("writes text as MSH-18 says, or in the link's character set", () => {
    const declared = patient('Müller', { 18: '8859/1' });
    assert.deepEqual(createV2Dialect({}).write(declared), bytes(declared));
    const { write } = createV2Dialect({ charset: 'ISO-8859-1' });
    assert.deepEqual(write(patient('Müller')), bytes(patient('Müller')));
    assert.deepEqual(write(V2Message.parse(Buffer.from(patient('Müller', { 18: 'UTF-8' })))), bytes(declared));
    assert.throws(() => write(patient('Wałęsa')), { code: 'UNENCODABLE' });
  });
});

const assert = require('node:assert/strict');
const fc = require('fast-check');
const { Hl7Error } = require('../../../dist/lib/errors');
const { readSettings } = require('../../../dist/lib/settings');
const { V2Message } = require('../../../dist/lib/v2');
const { createV2Dialect } = require('../../../dist/lib/v2/dialect');
const { validationSettings } = require('../../../dist/lib/v2/validation/settings');
const { validate } = require('../../../dist/lib/v2/validation/validate');
const { msh, oru, bytes } = require('./samples');

const RUNS = { seed: Number(process.env.HL7_SEED ?? 7), numRuns: Number(process.env.HL7_RUNS ?? 500) };
const check = (...args) => fc.assert(fc.property(...args), RUNS);

const TOKENS = [
  ...'|^~\\&#\r\n\x0b\x1c\0 "',
  '\r\n',
  '\rPID|',
  '\nOBX|',
  '\rNTE',
  'X0D',
  '.br',
  'F',
  'H',
  '\x1b$B',
  '\x1b(B',
];
const joined = (...units) =>
  fc.array(fc.oneof(...units), { maxLength: 40, size: 'max' }).map((parts) => parts.join(''));
const token = fc.constantFrom(...TOKENS);
const byte = fc.nat(255).map((code) => String.fromCharCode(code));
const anyText = joined(token, fc.string({ unit: 'binary', maxLength: 3 }));
const anyBytes = joined(token, byte);
const charset = fc.constantFrom('', 'ASCII', 'UNICODE UTF-8', '8859/1', '~ISO IR87', 'Shift_JIS', 'GB18030', 'BIG-5');
const position = fc.integer({ min: 1, max: 4 });
const path = fc
  .tuple(
    fc.constantFrom('PID-', 'OBX[2]-', 'ZZ1[2]-'),
    position,
    fc.constantFrom('', '[2]'),
    fc.array(position, { maxLength: 2 }),
  )
  .map(([segment, field, repetition, parts]) => [segment + field + repetition, ...parts].join('.'));
const delimiters = fc.shuffledSubarray([...'|^~\\&#@!$%*+./:;?('], { minLength: 5, maxLength: 6 });

describe('v2 properties', () => {
  it('parse then write changes nothing, and an edit changes nothing else', () => {
    check(charset, anyBytes, (declared, rest) => {
      const input = (id) => bytes(`${msh({ 10: id, 18: declared })}\rPID|${rest}`);
      const message = V2Message.parse(input('C1'));
      assert.deepEqual(message.toBuffer(), input('C1'));
      assert.deepEqual(message.set('MSH-10', 'C2').toBuffer(), input('C2'));
    });
    check(anyText, (rest) => {
      const message = V2Message.parse(oru() + rest);
      message.segments();
      assert.equal(message.toString(), oru() + rest);
    });
  });

  it('set then get returns any text, in any delimiters, also after the wire and the JSON form', () => {
    const { write } = createV2Dialect({});
    check(delimiters, path, anyText, (characters, place, text) => {
      const message = V2Message.parse(Buffer.from(`MSH${characters.join('')}${characters[0]}LAB\r`)).set(place, text);
      assert.equal(message.get(place), text);
      assert.equal(V2Message.parse(write(message)).get(place), text);
      assert.equal(V2Message.fromJSON(message.toJSON()).toString(), message.toString());
    });
  });

  it('any text in any character set arrives whole or is refused', () => {
    const text = joined(token, fc.constantFrom(...'é€日本ソポ東四ｱ丂¥‾〜－\ufffd😀'));
    check(
      charset,
      path,
      text.map((value) => value.slice(0, 4)),
      (declared, place, value) => {
        const message = V2Message.parse(bytes(oru({ 18: declared }))).set(place, value);
        assert.equal(message.get(place), value);
        let written;
        try {
          written = message.toBuffer();
        } catch (error) {
          return assert.equal(error.code, 'UNENCODABLE');
        }
        assert.equal(V2Message.parse(written).get(place), value);
      },
    );
  });

  it('reads the same before and after a message is split into segments', () => {
    check(anyBytes, fc.constantFrom('PID', 'OBX', 'NTE'), (rest, name) => {
      const message = V2Message.parse(bytes(msh({ 19: rest })), { charset: '8859/1' });
      assert.equal(message.getRaw(name), message.segment(name)?.toString() ?? '');
    });
  });

  it('arbitrary bytes get a reply that can be read, or an Hl7Error and a NAK that can be read', () => {
    const dialect = createV2Dialect({ validateHeader: true });
    const checks = readSettings(validationSettings, { version: '2.5.1' });
    const sample = fc
      .tuple(charset, fc.constantFrom('', 'BHS|^~\\&\r', 'FHS|^~\\&|A\r'))
      .map(([declared, head]) => head + oru({ 18: declared }));
    const damaged = fc
      .tuple(sample, fc.nat(110), fc.nat(6), fc.array(fc.oneof(token, byte), { maxLength: 4 }))
      .map(([text, at, cut, put]) => text.slice(0, at) + put.join('') + text.slice(at + cut));
    const input = fc.oneof(
      anyBytes,
      anyBytes.map((rest) => `MSH${rest}`),
      anyBytes.map((rest) => `MSH|^~\\&|${rest}`),
      damaged,
      damaged,
    );
    const request = { stage: 'only', outcome: 'reject', error: { code: 'X', text: 'é|\r' } };
    const assertRejects = (reply) => assert.equal(dialect.read(reply).messages[0].verdict().code, 'AR');

    check(input, fc.constantFrom('latin1', 'latin1', 'utf16le'), (text, encoding) => {
      const frame = Buffer.from(text, encoding);
      assertRejects(dialect.cannedNak(frame, request));
      let transmission;
      try {
        transmission = dialect.read(frame);
      } catch (error) {
        return assert.ok(error instanceof Hl7Error, error);
      }
      for (const envelope of transmission.messages) {
        envelope.patientId();
        envelope.check('in');
        validate(envelope.message, checks);
        assertRejects(envelope.reply(request));
      }
      transmission.joinReplies?.([]);
    });
  });
});

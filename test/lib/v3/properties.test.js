const assert = require('node:assert/strict');
const fc = require('fast-check');
const { parseXmlDocument } = require('slimdom');
const { faultOf, Hl7Error } = require('../../../dist/lib/errors');
const { createV3Dialect } = require('../../../dist/lib/v3/dialect');
const { escapeXml } = require('../../../dist/lib/xml/escape');
const { message, read, withPrefix } = require('./messages');

const dialect = createV3Dialect({ validateWrapper: true });
const FORMS = [
  Buffer.from(withPrefix(message())),
  Buffer.from(message({ encoding: 'ISO-8859-1' }), 'latin1'),
  Buffer.from(`\ufeff${message({ encoding: 'UTF-16' })}`, 'utf16le'),
];

/** Answers the bytes as a link would, has a DOM parser judge the answer, and returns the refusal if there was one. */
function answer(bytes) {
  let envelope, refusal;
  try {
    [envelope] = dialect.read(bytes).messages;
  } catch (error) {
    assert.ok(error instanceof Hl7Error, error);
    refusal = faultOf(error);
  }
  const request = { stage: 'only', outcome: 'error', error: refusal ?? envelope.check('in')?.error };
  const reply = read(envelope?.reply(request) ?? dialect.cannedNak(bytes, request));
  assert.equal(parseXmlDocument(reply.message.toString()).documentElement.localName, 'MCCI_IN000004UV01');
  assert.equal(reply.verdict().code, 'AE');
  assert.doesNotMatch(reply.verdict().reason, /ller|rensen/);
  if (envelope) assert.equal(read(envelope.stamp(5)).header.sequence, '5');
  return refusal;
}

describe('v3 properties', () => {
  it('refuses arbitrary bytes with an Hl7Error and a well-formed NAK', () => {
    const refused = fc.property(fc.uint8Array(), (bytes) => assert.ok(answer(Buffer.from(bytes))));
    fc.assert(refused, { seed: 4, numRuns: 300 });
  });

  it('refuses every truncation', () => {
    const refused = fc.property(fc.constantFrom(...FORMS), fc.nat(), (bytes, length) => {
      assert.ok(answer(bytes.subarray(0, length % bytes.length)));
    });
    fc.assert(refused, { seed: 4, numRuns: 400 });
  });

  it('answers a message with any byte changed', () => {
    const answered = fc.property(fc.constantFrom(...FORMS), fc.nat(), fc.nat(255), (bytes, at, byte) => {
      const damaged = Buffer.from(bytes);
      damaged[at % bytes.length] = byte;
      answer(damaged);
    });
    fc.assert(answered, { seed: 4, numRuns: 400 });
  });

  it('keeps any text as text, in ids and in findings', () => {
    const unit = fc.oneof(fc.constantFrom(...'<>&"\'\t\r\n', ']]>', '<!--', '$&'), fc.string({ unit: 'grapheme' }));
    const encodings = fc.constantFrom('UTF-8', 'UTF-16', 'ISO-8859-1', 'Shift_JIS');
    const staysText = fc.property(fc.string({ unit }), encodings, (text, encoding) => {
      const original = read(dialect.write(message({ encoding, id: `root="2.9" extension="${escapeXml(text)}"` })));
      const findings = [{ severity: 'error', text, location: text }];
      const reply = read(original.reply({ stage: 'only', outcome: 'error', findings }));
      const { target, details } = reply.message.acknowledgement;
      assert.deepEqual([target.extension, details[0].text, details[0].location], [text, text, text]);
      assert.equal(reply.verdict().target, original.header.controlId);
    });
    fc.assert(staysText, { seed: 4, numRuns: 200 });
  });
});

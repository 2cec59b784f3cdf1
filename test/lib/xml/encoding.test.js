const assert = require('node:assert/strict');
const fc = require('fast-check');
const { parseXmlDocument } = require('slimdom');
const { decodeXml, encodeXml } = require('../../../dist/lib/xml/encoding');
const { escapeXml } = require('../../../dist/lib/xml/escape');

const declared = (encoding, content = 'é') => `<?xml version="1.0" encoding="${encoding}"?>\n<a>${content}</a>`;
const utf16le = (text) => Buffer.from(text, 'utf16le');

describe('XML encodings', () => {
  for (const [encoding, bom, text, write] of [
    ['UTF-8', false, '<a>é😀\ufffd</a>', Buffer.from],
    ['UTF-8', true, declared('ISO-8859-1'), Buffer.from],
    ['UTF-8', false, declared('utf-16'), Buffer.from],
    ['UTF-16LE', true, declared('UTF-16'), utf16le],
    ['UTF-16LE', false, '\n<a>😀</a>', utf16le],
    ['UTF-16BE', true, declared('UTF-8'), (text) => utf16le(text).swap16()],
    ['UTF-16BE', false, declared('UTF-16'), (text) => utf16le(text).swap16()],
    ['ISO-8859-1', false, declared('ISO-8859-1'), (text) => Buffer.from(text, 'latin1')],
    ['cp1252', false, declared('cp1252', '€'), (text) => Buffer.from(text.replace('€', '\x80'), 'latin1')],
  ]) {
    it(`reads and writes ${encoding}${bom ? ' with a BOM' : ''}: ${JSON.stringify(text)}`, () => {
      const bytes = write((bom ? '\ufeff' : '') + text);
      assert.deepEqual(decodeXml(bytes), { encoding, bom, text });
      assert.deepEqual(encodeXml(text, { encoding, bom }), bytes);
    });
  }

  it('refuses bytes that contradict the encoding, and says where', () => {
    for (const encoding of ['UTF-8', 'US-ASCII']) {
      const bytes = Buffer.from(declared(encoding, '\xff'), 'latin1');
      assert.throws(() => decodeXml(bytes), { code: 'XML_ENCODING', message: /line 2, column 4/ });
    }
    assert.throws(() => decodeXml(utf16le('<a/>').subarray(0, 7)), { code: 'XML_ENCODING' });
  });

  it('refuses what is no character encoding', () => {
    for (const name of ['klingon', 'base64', 'hex', 'utf-7', 'constructor']) {
      assert.throws(() => decodeXml(Buffer.from(declared(name))), { code: 'XML_ENCODING' }, name);
    }
  });

  it('writes what an encoding lacks as references, in CDATA too', () => {
    const { text } = decodeXml(encodeXml(declared('windows-1252', 'éŁ\ufffd<!-- <![CDATA[ -->😀<![CDATA[<Ł]]>')));
    assert.equal(parseXmlDocument(text).documentElement.textContent, 'éŁ\ufffd😀<Ł');
  });
});

describe('escapeXml', () => {
  it('keeps any text as it is, in content and in attributes', () => {
    const unit = fc.constantFrom(...'<>&"\'\t\r\n ]a;#é😀', '&amp;', ']]>');
    const staysText = fc.property(fc.string({ unit }), (text) => {
      const escaped = escapeXml(text);
      const root = parseXmlDocument(`<a b="${escaped}" c='${escaped}'>${escaped}</a>`).documentElement;
      assert.deepEqual([root.textContent, root.getAttribute('b'), root.getAttribute('c')], [text, text, text]);
    });
    fc.assert(staysText, { seed: 4 });
  });

  it('marks characters that XML cannot hold', () => {
    assert.equal(escapeXml('a\x1cb\ud800'), 'a\ufffdb\ufffd');
  });
});

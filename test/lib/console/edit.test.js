const assert = require('node:assert/strict');
const iconv = require('iconv-lite');
const { bodyText } = require('../../../dist/lib/store/body-text');
const { editedContent } = require('../../../dist/lib/console/edit');
const { adt } = require('../../support/console');

/** Edits as a browser does, whose text areas have only line feeds. */
function edit(body, format, charset, from, to) {
  const original = { body: Buffer.from(body), format, charset };
  return editedContent(original, bodyText(original).text.replace(/\r/g, '\n').replace(from, to));
}

const v3 = (declaration, name) =>
  `${declaration}<PRPA_IN201301UV02 xmlns="urn:hl7-org:v3"><id root="2.999" extension="1"/>` +
  `<interactionId root="2.16.840.1.113883.1.6" extension="PRPA_IN201301UV02"/><name>${name}</name></PRPA_IN201301UV02>`;

describe('an edited message', () => {
  for (const [charset, encoding, declared, name] of [
    ['8859/1', 'latin1', '8859/1', 'MÜLLER'],
    ['Windows-1252', 'win1252', '', 'ŒUVRE'],
    ['Windows-1252', 'win1252', 'UNICODE UTF-8', 'ŒUVRE'],
    ['Shift_JIS', 'shiftjis', 'Shift_JIS', 'ポ表'],
    ['UNICODE UTF-16', 'utf16le', '', 'ZOË'],
  ]) {
    it(`stays in ${charset}, with MSH-18 "${declared}"`, () => {
      const bytes = (patient) => iconv.encode(adt('1', { patient, name, charset: declared }), encoding);
      const edited = edit(bytes('OLD'), 'v2', charset, 'OLD', 'NEW');
      assert.deepEqual([edited.body, edited.charset, edited.patientId], [bytes('NEW'), charset, 'NEW']);
    });
  }

  it('follows an MSH-18 that was changed', () => {
    const before = Buffer.from(adt('1', { name: 'ZOË', charset: '8859/1' }), 'latin1');
    const { body } = edit(before, 'v2', '8859/1', '8859/1', 'UNICODE UTF-8');
    assert.equal(`${body}`, adt('1', { name: 'ZOË', charset: 'UNICODE UTF-8' }));
  });

  it('keeps a line break inside a field, and a batch whole', () => {
    const note = (patient) => adt('1', { patient, more: 'NTE|1||one\ntwo\r' });
    assert.equal(`${edit(note('OLD'), 'v2', 'UNICODE UTF-8', 'OLD', 'NEW').body}`, note('NEW'));
    const batch = (patient) => `BHS|^~\\&\r${adt('1')}${adt('2', { patient })}BTS|2\r`;
    assert.equal(`${edit(batch('OLD'), 'v2', 'UNICODE UTF-8', 'OLD', 'NEW').body}`, batch('NEW'));
  });

  it('can be what could not be read before', () => {
    assert.equal(`${edit(`junk${adt('1')}`, 'v2', '', 'junk', '').body}`, adt('1'));
    const latin = Buffer.from(v3('<?xml version="1.0" encoding="bogus"?>', 'ZOË'), 'latin1');
    assert.equal(
      `${edit(latin, 'v3', '', 'bogus', 'UTF-8').body}`,
      v3('<?xml version="1.0" encoding="UTF-8"?>', 'ZOË'),
    );
  });

  it('keeps the encoding of XML', () => {
    for (const [declaration, encoding] of [
      ['<?xml version="1.0" encoding="ISO-8859-1"?>', 'latin1'],
      ['\ufeff', 'utf16le'],
    ]) {
      const bytes = (name) => Buffer.from(v3(declaration, name), encoding);
      assert.deepEqual(edit(bytes('OLD'), 'v3', '', 'OLD', 'ZOË').body, bytes('ZOË'));
    }
  });

  it('is refused if it is no message, or would be garbled', () => {
    const invalid = Buffer.concat([Buffer.from(adt('1', { name: 'ZOË' })), Buffer.from('NTE|1||\xff\r', 'latin1')]);
    const cases = [
      ['NO_MSH', adt('1'), 'v2', 'UNICODE UTF-8', /^MSH/, 'hello'],
      ['BAD_SEGMENT', adt('1'), 'v2', 'UNICODE UTF-8', 'PID', 'pid'],
      ['UNENCODABLE', adt('1', { charset: '8859/1' }), 'v2', '8859/1', 'TESTER', '山田'],
      ['UNENCODABLE', invalid, 'v2', 'UNICODE UTF-8', 'P100', 'P200'],
      [/^XML_/, v3('', 'A'), 'v3', '', '</name>', ''],
      ['BAD_PAYLOAD', '{"a":1}', 'json', '', '}', ''],
    ];
    for (const [code, ...change] of cases) assert.throws(() => edit(...change), { code });
  });
});

const assert = require('node:assert/strict');
const { cloneMessage } = require('@node-red/util').util;
const { V3Message } = require('../../../dist/lib/v3');
const { envelopeOf } = require('../../../dist/nodes/common/payloads');

const XML = `<?xml version="1.0" encoding="ISO-8859-1"?>
<PRPA_IN201301UV02 xmlns="urn:hl7-org:v3">
  <id root='1.2' extension="007"/>
  <interactionId extension="PRPA_IN201301UV02"/><!-- kept -->
  <controlActProcess>
    <patient>
      <id nullFlavor="NA"/><id extension="1.10"/>
      <name><given>Zoë</given><family>Quill &amp; Co</family><given/></name>
      <text><b>a</b>
<b>b</b><![CDATA[<c>]]></text>
    </patient>
  </controlActProcess>
</PRPA_IN201301UV02>`;
const PATIENT = 'controlActProcess/patient';

describe('a v3 message as data', () => {
  it('sets a value where get reads it, and changes no other byte', () => {
    const after = (path, value) => {
      const message = V3Message.parse(XML).set(path, value);
      assert.equal(message.get(path), String(value));
      return message.toBuffer().toString('latin1');
    };
    assert.equal(after('id/@root', 'a"<'), XML.replace("'1.2'", '"a&quot;&lt;"'));
    assert.equal(after(`${PATIENT}/id/@extension`, 5), XML.replace('1.10', '5'));
    assert.equal(after(`${PATIENT}/id[1]/@root`, 'r'), XML.replace('"NA"', '"NA" root="r"'));
    assert.equal(after(`${PATIENT}/name/given[2]`, 'Ł&'), XML.replace('<given/>', '<given>&#321;&amp;</given>'));
    assert.equal(after(`${PATIENT}/id[3]/@root`, 'r'), XML.replace('"1.10"/>', '$&<id root="r"/>'));
    assert.equal(after(`${PATIENT}/addr/city`, 'Köln'), XML.replace('</patient>', '<addr><city>Köln</city></addr>$&'));
    assert.equal(after('creationTime/@value', 2026), XML.replace('"007"/>', '$&<creationTime value="2026"/>'));
  });

  it("follows the message's prefix, and updates the wrapper's values of that copy alone", () => {
    const original = V3Message.parse(XML.replace(/<(\/?)(?=\w)/g, '<$1h:').replace('xmlns', 'xmlns:h'));
    const copy = cloneMessage({ payload: original }).payload.set('acceptAckCode/@code', 'NE');
    assert.deepEqual([copy.acceptAckCode, original.acceptAckCode], ['NE', '']);
  });

  it('refuses what would break the message, and changes nothing', () => {
    const message = V3Message.parse(XML);
    assert.throws(() => message.set(`${PATIENT}/name`, 'x'), { code: 'BAD_PATH' });
    assert.throws(() => message.set(`${PATIENT}/id[4]/@root`, 'x'), { code: 'BAD_PATH' });
    assert.throws(() => message.set('id/@other:root', 'x'), { code: 'XML_MALFORMED' });
    for (const value of [undefined, {}, '\0'])
      assert.throws(() => message.set('id/@root', value), { code: 'BAD_VALUE' });
    assert.equal(String(message), XML);
  });

  it('has a JSON form that keeps order and text, and that nodes take', () => {
    const json = JSON.parse(JSON.stringify(V3Message.parse(XML)));
    assert.deepEqual(json.children[0], { name: 'id', attributes: { root: '1.2', extension: '007' }, children: [] });
    assert.equal(json.interactionId, 'PRPA_IN201301UV02');
    assert.deepEqual(V3Message.fromJSON(json).toJSON(), V3Message.parse(XML).toJSON());
    json.children[2].children[0].children.push({ name: 'birthTime', attributes: { value: 1970 } });
    const { message } = envelopeOf(json);
    assert.deepEqual(
      ['name', 'text', 'birthTime/@value'].map((path) => message.get(`${PATIENT}/${path}`)),
      ['ZoëQuill & Co', 'a\nb<c>', '1970'],
    );
    json.children.push({ name: 'a><b' });
    assert.throws(() => V3Message.fromJSON(json), { code: 'BAD_JSON' });
  });
});

const assert = require('node:assert/strict');
const { editedContent } = require('../../../dist/lib/console/edit');
const { bodyText } = require('../../../dist/lib/store/body-text');
const { V2Message } = require('../../../dist/lib/v2');
const { envelopeOf, packPayload, protocolOf, unpackPayload } = require('../../../dist/nodes/common/payloads');
const { closeAll, inbound, outbound } = require('../link/support');
const { valuesOf } = require('./values');

const XML =
  '<?xml version="1.0"?><ADT_A01 xmlns="urn:hl7-org:v2xml"><MSH><MSH.1>|</MSH.1><MSH.2>^~\\&amp;</MSH.2>' +
  '<MSH.9><MSG.1>ADT</MSG.1><MSG.2>A01</MSG.2></MSH.9><MSH.10>X1</MSH.10><MSH.11><PT.1>P</PT.1></MSH.11>' +
  '<MSH.12><VID.1>2.5</VID.1></MSH.12></MSH><PID><PID.3><CX.1>7001</CX.1></PID.3></PID></ADT_A01>';
const TEXT = 'MSH|^~\\&|||||||ADT^A01|X1|P|2.5\rPID|||7001\r';
const withPatient = (fields) => XML.replace('</PID>', `${fields}</PID>`);

describe('v2.xml', () => {
  afterEach(closeAll);

  it('is written with groups, data types and escapes', () => {
    const segments = 'OBR|1\rOBX|1|CE|K||a^b~~<c>\rNTE|||x\\T\\y\\.br\\\\H\\z\rZXT|1^2&3\r';
    const xml = V2Message.parse(`MSH|^~\\&|||||||ORU^R01|1|P|2.5\r${segments}`).toXml().replace(/\n */g, '');
    assert.equal(
      xml.slice(xml.indexOf('</MSH>') + 6),
      '<ORU_R01.PATIENT_RESULT><ORU_R01.ORDER_OBSERVATION><OBR><OBR.1>1</OBR.1></OBR><ORU_R01.OBSERVATION>' +
        '<OBX><OBX.1>1</OBX.1><OBX.2>CE</OBX.2><OBX.3><CE.1>K</CE.1></OBX.3>' +
        '<OBX.5><CE.1>a</CE.1><CE.2>b</CE.2></OBX.5><OBX.5/><OBX.5><CE.1>&lt;c&gt;</CE.1></OBX.5></OBX>' +
        '<NTE><NTE.3>x&amp;y<escape V=".br"/><escape V="H"/>z</NTE.3></NTE>' +
        '<ZXT><ZXT.1><UNKNOWN.1>1</UNKNOWN.1><UNKNOWN.2><UNKNOWN.1>2</UNKNOWN.1><UNKNOWN.2>3</UNKNOWN.2></UNKNOWN.2></ZXT.1></ZXT>' +
        '</ORU_R01.OBSERVATION></ORU_R01.ORDER_OBSERVATION></ORU_R01.PATIENT_RESULT></ORU_R01>',
    );
  });

  it('is read in any encoding, prefix and layout', () => {
    const forms = [
      XML,
      Buffer.from(`\ufeff${XML}`),
      Buffer.from(`\ufeff${XML}`, 'utf16le'),
      `\n${XML.replaceAll('><', '>\r\n  <').replace('<MSH>', '<!-- note --><MSH>')}`,
      XML.replace(/<(\/?)(?=[A-Z])/g, '<$1v2:').replace('xmlns', 'xmlns:v2'),
      XML.replace(/ADT_A01[^>]*/g, 'HL7Message')
        .replaceAll('CX.1', 'PID.3.1')
        .replace('7001', '<![CDATA[70]]>&#48;1'),
    ];
    for (const form of forms) assert.equal(String(V2Message.parse(form)), TEXT);
    const latin = withPatient('<PID.5>Müller|007 </PID.5>').replace('?>', ' encoding="ISO-8859-1"?>');
    assert.equal(V2Message.parse(Buffer.from(latin, 'latin1')).get('PID-5.1'), 'Müller|007 ');
  });

  it('is refused where a value would be lost', () => {
    const refusals = {
      BAD_XML: [
        '<name>Ada</name>',
        '<PID.99999999>Ada</PID.99999999>',
        '<PID.5>Ada<XPN.2>B</XPN.2></PID.5>',
        '<PID.5><escape V="|"/></PID.5>',
        '<PID.5><A.1>a</A.1><A.1>b</A.1></PID.5>',
        '<PID.5><A.1><B.1><C.2>Ada</C.2></B.1></A.1></PID.5>',
      ],
      XML_MALFORMED: ['<PID.5>Ada', '<__proto__>Ada</__proto__>'],
      UNEXPECTED_BATCH: ['</PID><MSH><MSH.3>A</MSH.3></MSH><PID>'],
    };
    for (const [code, cases] of Object.entries(refusals)) {
      for (const fields of cases) {
        assert.throws(
          () => V2Message.parse(withPatient(fields)),
          (error) => error.code === code && !error.message.includes('Ada'),
          fields,
        );
      }
    }
  });

  it('loses no value on a round trip', () => {
    const pieces = [
      '|',
      '|',
      '|',
      '^',
      '^',
      '~',
      '&',
      'a',
      '007',
      '1.10',
      ' ',
      '\t',
      '""',
      '<b>',
      ']]>',
      "'",
      'é',
      '𝄞',
      '\x01',
      '\uffff',
      '#',
      '\\',
      '\\F\\',
      '\\E\\',
      '\\T\\',
      '\\T\\amp;',
      '\\.br\\',
      '\\H\\',
      '\\.sp 2\\',
      '\\XC3\\\\XA9\\',
      '\\X0D\\',
      '\\Q\\',
      '\nx',
    ];
    let seed = 11;
    const pick = (items) => items[(seed = (seed * 48271) % 2147483647) % items.length];
    for (let run = 0; run < 300; run++) {
      const segment = () =>
        pick(['PID|', 'OBR|', 'OBX|1|CE|||', 'OBX|1|XAD|||', 'NTE|', 'ZXT|', 'QPD|']) +
        Array.from({ length: 25 }, () => pick(pieces)).join('');
      const type = pick(['ORU^R01', 'ADT^A08', 'ZZZ', '', '<^&']);
      const standard = `MSH|^~\\&|||||||${type}|1|P|${pick(['2.3', '2.3.1', '2.5', '2.8', ''])}\r${segment()}\r${segment()}\r${segment()}\r`;
      const message = V2Message.parse(
        run % 3 ? standard : standard.replace(/[|^\\]/g, (usual) => ({ '|': '!', '^': '$', '\\': '%' })[usual]),
      );
      assert.deepEqual(valuesOf(V2Message.parse(message.toXml())), valuesOf(message), JSON.stringify(String(message)));
    }
  });

  it('is answered in XML on a link, whether it can be read or not', async () => {
    const { connect, received, store } = await inbound();
    const sender = await connect();
    assert.match(
      await sender.exchange(XML),
      /^<\?xml[^]*<ACK xmlns="urn:hl7-org:v2xml">[^]*<MSA><MSA.1>AA<\/MSA.1><MSA.2>X1<\/MSA.2><\/MSA>/,
    );
    const { envelope } = await received.next();
    assert.deepEqual(
      [String(envelope.message), envelope.header.topic, envelope.patientId()],
      [TEXT, 'ADT^A01', '7001'],
    );
    assert.match(
      String(envelope.adopt('MSH|^~\\&\rMSA|AE|other\r', { stage: 'only' })),
      /<MSA.1>AE<\/MSA.1><MSA.2>X1</,
    );
    assert.match(await sender.exchange(XML.slice(0, -20).replace('X1', 'X2')), /<MSA.1>AR<\/MSA.1><MSA.2>X2</);
    assert.deepEqual(await store.errors(), ['XML_MALFORMED']);
  });

  it('leaves a link as XML if it is text, and delimited if it is a message object', async () => {
    const { queue, server, outcomes } = await outbound();
    await queue(XML, V2Message.parse(XML));
    const peer = await server.accept();
    for (const expected of [XML, TEXT]) {
      assert.equal(await peer.readText(), expected);
      peer.writeFrame('<ACK xmlns="urn:hl7-org:v2xml"><MSH/><MSA><MSA.1>AA</MSA.1><MSA.2>X1</MSA.2></MSA></ACK>');
    }
    assert.deepEqual(await outcomes(2), ['X1 ok', 'X1 ok']);
    assert.match(String(envelopeOf(XML).stamp(7)), /<MSH.13>7</);
  });

  it('is a v2 message to queues and the console', () => {
    const xml = withPatient('<PID.5>Müller</PID.5>').replace('</MSH>', '<MSH.18>8859/1</MSH.18></MSH>');
    assert.equal(protocolOf(Buffer.from(xml)), 'v2');
    const stored = { ...packPayload(Buffer.from(xml)), format: 'v2' };
    assert.equal(bodyText(stored).text, xml);
    const edited = editedContent(stored, xml.replace('7001', '7002'));
    assert.deepEqual([String(edited.body), edited.patientId], [xml.replace('7001', '7002'), '7002']);
    assert.equal(unpackPayload(edited).payload.get('PID-5'), 'Müller');
  });
});

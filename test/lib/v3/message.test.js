const assert = require('node:assert/strict');
const { util } = require('@node-red/util');
const { V3Message } = require('../../../dist/lib/v3');
const { message, NHS_ACK, withPrefix } = require('./messages');

describe('V3Message', () => {
  for (const [form, text] of Object.entries({ plain: message(), prefixed: withPrefix(message()) })) {
    it(`has the values of a ${form} wrapper`, () => {
      assert.deepEqual(
        { ...V3Message.parse(text) },
        {
          id: { root: '2.999.1', extension: '0042' },
          creationTime: '20240131093000',
          versionCode: 'V3PR1',
          interactionId: 'PRPA_IN201301UV02',
          processingCode: 'T',
          processingModeCode: 'I',
          acceptAckCode: 'AL',
          sequenceNumber: '',
          receiverIds: [{ root: '2.999.20', extension: '' }],
          senderIds: [{ root: '2.999.10', extension: 'Süd' }],
          acknowledgement: undefined,
          triggerEvent: 'PRPA_TE201301UV02',
          bytes: Buffer.from(text),
        },
      );
    });

    it(`gets paths in a ${form} message`, () => {
      const parsed = V3Message.parse(text);
      assert.equal(parsed.get('@ITSVersion'), 'XML_1.0');
      assert.equal(parsed.get('sender/device/id/@extension'), 'Süd');
      assert.equal(parsed.get('controlActProcess/subject/patient/id/@extension'), '007');
      assert.equal(parsed.get('controlActProcess/subject/patient/id[2]/@extension'), 'B-2');
      assert.equal(parsed.get('controlActProcess/subject/patient/name'), 'Müller & Sørensen');
      assert.equal(parsed.get('receiver[2]/device/id/@root'), '');
    });
  }

  it('refuses a malformed path', () => {
    for (const path of ['', 'id[0]', '@root/id', '//id', 'PID-3.1']) {
      assert.throws(() => V3Message.parse(message()).get(path), { code: 'BAD_PATH' }, path);
    }
  });

  it('tells elements apart by namespace, not by prefix', () => {
    const foreign = '<x:id xmlns:x="urn:x" root="1"/><id xmlns="urn:x" root="2"/><h:id xmlns:h="urn:hl7-org:v3" ';
    const parsed = V3Message.parse(message().replace('<id ', foreign));
    assert.deepEqual([parsed.id.root, parsed.get('id/@root'), parsed.get('x:id/@root')], ['2.999.1', '2.999.1', '1']);
  });

  it('resolves references once', () => {
    assert.equal(V3Message.parse(message({ id: `extension='&#48;&#x1F600;&amp;lt;>'` })).id.extension, '0😀&lt;>');
  });

  it('reads an NHS wrapper', () => {
    const { acknowledgement, senderIds, receiverIds } = V3Message.parse(NHS_ACK);
    assert.equal(acknowledgement.typeCode, 'AR');
    assert.equal(acknowledgement.target.root, 'AAAAAAAA-0000-4000-8000-000000000002');
    assert.equal(acknowledgement.details[0].text, 'Not registered');
    assert.deepEqual([receiverIds[0].extension, senderIds[0].extension], ['1', '2']);
  });

  it('survives cloneMessage', () => {
    const { payload } = util.cloneMessage({ payload: V3Message.parse(message()) });
    assert.equal(payload.toString(), message());
    assert.equal(payload.get('id/@extension'), '0042');
    assert.deepEqual(payload.toBuffer(), Buffer.from(message()));
  });

  it('gives back the bytes that came, less a UTF-8 BOM that nothing depends on', () => {
    assert.deepEqual(V3Message.parse(Buffer.from(`\ufeff${message()}`)).toBuffer(), Buffer.from(message()));
    for (const bytes of [
      Buffer.from(`\ufeff${message({ encoding: 'ISO-8859-1' })}`),
      Buffer.from(`\ufeff${message({ encoding: 'UTF-16' })}`, 'utf16le'),
      Buffer.from(`${message({ encoding: 'ISO-8859-1' })}\r\n`, 'latin1'),
    ]) {
      assert.deepEqual(V3Message.parse(bytes).toBuffer(), bytes);
    }
  });

  it('encodes text as it declares, past the blank line of a template', () => {
    const text = message({ encoding: 'ISO-8859-1' });
    assert.deepEqual(V3Message.parse(`\n  ${text}`).toBuffer(), Buffer.from(text, 'latin1'));
  });

  it('refuses what is no v3 message', () => {
    for (const [code, input] of [
      ['BAD_PAYLOAD', { id: 1 }],
      ['XML_MALFORMED', 'MSH|^~\\&|LAB'],
      ['XML_MALFORMED', message().replace('</family>', '')],
      ['XML_MALFORMED', message().replace('Müller', '\ud800')],
      ['V3_NOT_A_MESSAGE', message().replace('hl7-org:v3', 'other')],
      ['V3_NOT_A_MESSAGE', '<ClinicalDocument xmlns="urn:hl7-org:v3"><id root="2.999"/></ClinicalDocument>'],
      ['V3_NOT_A_MESSAGE', message({ controlAct: '<a/>'.repeat(60_000) })],
    ]) {
      assert.throws(() => V3Message.parse(input), { code });
    }
    assert.throws(() => V3Message.parse(message(), { maxXmlDepth: 5 }), { code: 'XML_TOO_DEEP' });
  });

  it('takes a control act of any number of elements', () => {
    const controlAct = `<controlActProcess>${'<subject/>'.repeat(60_000)}<reasonOf a="b"/></controlActProcess>`;
    assert.equal(V3Message.parse(message({ controlAct })).get('controlActProcess/reasonOf/@a'), 'b');
  });
});

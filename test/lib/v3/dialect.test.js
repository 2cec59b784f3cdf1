const assert = require('node:assert/strict');
const { createV3Dialect } = require('../../../dist/lib/v3/dialect');
const { CONTROL_ACT, message, NHS_ACK, read, response, withPrefix } = require('./messages');

const ACCEPTED = { stage: 'accept', outcome: 'success' };
const PROCESSED = { stage: 'application', outcome: 'success' };

describe('v3 dialect', () => {
  describe('read', () => {
    it('gives the header and the patient', () => {
      assert.deepEqual(read(message()).header, {
        version: 'V3PR1',
        type: 'PRPA_IN201301UV02',
        event: 'PRPA_TE201301UV02',
        topic: 'PRPA_IN201301UV02',
        controlId: '2.999.1^0042',
        sender: '2.999.10^Süd',
        time: /creationTime value="(.*?)"/.exec(message())[1],
        sequence: '',
        acceptAck: 'AL',
        applicationAck: '',
        kind: 'data',
        warnings: [],
      });
      assert.equal(read(message()).patientId(), '007');
    });

    it('takes only bare accept acknowledgements for acks', () => {
      for (const [kind, text] of [
        ['ack', response('MCCI_IN000002UV01', 'AA')],
        ['ack', response('MCCI_IN000002CA', 'CE')],
        ['ack', response('LOCL_IN000001', 'CA')],
        ['data', response('MCCI_IN000004UV01', 'AA')],
        ['data', response('MCCI_IN000007UV01', 'AE')],
        ['data', response('PRPA_IN201310UV02', 'CA', CONTROL_ACT)],
        ['data', NHS_ACK],
      ]) {
        assert.equal(read(text).header.kind, kind);
        assert.ok(read(text).verdict());
      }
    });

    it('has no verdict without a known code', () => {
      assert.equal(read(message()).verdict(), undefined);
      assert.equal(read(response('MCCI_IN000002UV01', 'OK')).verdict(), undefined);
    });

    it('warns of a missing id and a false declaration', () => {
      const { warnings } = read(message({ id: 'nullFlavor="NI"', encoding: 'utf-16' })).header;
      assert.match(warnings.join(), /no id.*declares another encoding/);
    });
  });

  describe('reply', () => {
    for (const [stage, outcome, settings, type, code, acceptAck] of [
      ['only', 'success', {}, 'MCCI_IN000004UV01', 'AA', 'NE'],
      ['only', 'error', { immediateAckInteraction: 'MCCI_IN000002UV01' }, 'MCCI_IN000002UV01', 'CE', 'NE'],
      ['accept', 'reject', { ackMode: 'deferred', typeCodeForm: 'attribute' }, 'MCCI_IN000006UV01', 'CR', 'NE'],
      ['application', 'error', { ackMode: 'deferred' }, 'MCCI_IN000007UV01', 'AE', 'AL'],
      ['application', 'success', { ackMode: 'queued' }, 'MCCI_IN100002UV01', 'AA', 'AL'],
    ]) {
      it(`is ${type} with ${code} at stage ${stage}`, () => {
        const original = read(message(), settings);
        const reply = read(original.reply({ stage, outcome, sequence: 8 }), { ...settings, validateWrapper: true });
        const { header, message: values } = reply;
        assert.deepEqual([header.type, header.acceptAck, header.sender], [type, acceptAck, '2.999.20']);
        assert.deepEqual([values.processingCode, values.processingModeCode, values.versionCode], ['T', 'I', 'V3PR1']);
        assert.deepEqual(values.receiverIds, original.message.senderIds);
        const verdict = reply.verdict();
        assert.deepEqual([verdict.code, verdict.outcome, verdict.sequence], [code, outcome, 8]);
        assert.equal(verdict.target, original.header.controlId);
        assert.equal(values.get('acknowledgement/@typeCode'), settings.typeCodeForm ? code : '');
        assert.equal(values.get('acknowledgement/expectedSequenceNumber/@value'), code[0] === 'C' ? '8' : '');
        assert.equal(reply.check('reply'), undefined);
      });
    }

    it('answers an application acknowledgement with 000008', () => {
      assert.equal(read(read(read(message()).reply(PROCESSED)).reply(ACCEPTED)).header.type, 'MCCI_IN000008UV01');
    });

    it('lists the error, then errors before warnings, up to a limit', () => {
      const findings = Array.from({ length: 150 }, () => ({ severity: 'warning', text: 'Odd', location: '/a' }));
      findings.push({ severity: 'error', text: 'Wrong', location: '/b', code: 'SYN103' });
      const error = { code: 'V3_WRONG_VERSION', text: 'Too old' };
      const { details } = read(read(message()).reply({ ...ACCEPTED, error, findings })).message.acknowledgement;
      assert.deepEqual(details.slice(0, 3), [
        { typeCode: 'E', code: 'NS203', text: 'Too old', location: '' },
        { typeCode: 'E', code: 'SYN103', text: 'Wrong', location: '/b' },
        { typeCode: 'W', code: '', text: 'Odd', location: '/a' },
      ]);
      assert.equal(details.at(-1).text, '51 more findings are not listed');
    });

    it('takes errors and findings of any shape from a flow', () => {
      const reply = read(message()).reply({ ...ACCEPTED, error: 'No bed', findings: [null, 'Odd', { text: 7 }] });
      assert.equal(read(reply).verdict().reason, 'No bed; Odd; 7');
    });

    it("is in the sender's encoding, with no framing bytes", () => {
      const error = { code: 'FLOW_ERROR', text: '\u0d1c\u1c0d\u010b' };
      const utf16 = Buffer.from(`\ufeff${message({ encoding: 'UTF-16' })}`, 'utf16le');
      const latin1 = Buffer.from(message({ encoding: 'ISO-8859-1' }), 'latin1');
      for (const bytes of [utf16, Buffer.from(utf16).swap16(), utf16.subarray(2), latin1]) {
        const reply = read(bytes).reply({ ...ACCEPTED, error });
        assert.deepEqual(reply.subarray(0, 8), bytes.subarray(0, 8));
        assert.ok(!reply.includes(0x1c) && !reply.includes(0x0b));
        assert.equal(read(reply).verdict().reason, error.text);
        assert.equal(read(reply).message.receiverIds[0].extension, 'Süd');
      }
    });
  });

  describe('cannedNak', () => {
    const nakFor = (text, settings = {}) =>
      read(createV3Dialect(settings).cannedNak(Buffer.from(text, 'latin1'), { stage: 'only', outcome: 'error' }));

    it('names the message whenever its id came through', () => {
      for (const text of [
        message().slice(0, 200),
        message().replace('?>', '?><!DOCTYPE a [<!ENTITY b "c">]>'),
        message({ encoding: 'klingon' }),
        `\r\n${withPrefix(message())}`,
      ]) {
        assert.equal(nakFor(text).verdict().target, '2.999.1^0042');
      }
    });

    it('falls back on the settings', () => {
      const nak = nakFor('MSH|', { localDevice: '2.999.3^a', remoteDevice: '2.999.4', processingCode: 'D' });
      assert.deepEqual([nak.header.sender, nak.message.receiverIds[0].root], ['2.999.3^a', '2.999.4']);
      assert.equal(nak.message.processingCode, 'D');
      assert.equal(nak.message.get('acknowledgement/targetMessage/id/@nullFlavor'), 'UNK');
    });
  });

  describe('adopt', () => {
    const adopt = (reply, request) => read(read(message()).adopt(reply, request), { validateWrapper: true });

    it('retargets a response and leaves its content alone', () => {
      const reply = adopt(response('PRPA_IN201310UV02', 'AA', CONTROL_ACT), { stage: 'only' });
      assert.deepEqual([reply.header.type, reply.header.acceptAck], ['PRPA_IN201310UV02', 'NE']);
      assert.deepEqual([reply.verdict().target, reply.verdict().reason], ['2.999.1^0042', 'Seen <twice>']);
      assert.ok(reply.bytes.includes(CONTROL_ACT));
    });

    it('gives a relayed acknowledgement the marks and number of its stage', () => {
      const accept = adopt(withPrefix(response('MCCI_IN000004UV01', 'AE')), { stage: 'accept', sequence: 3 });
      assert.deepEqual([accept.header.type, accept.verdict().code], ['MCCI_IN000006UV01', 'CE']);
      assert.equal(accept.verdict().sequence, 3);
      assert.equal(accept.check('in'), undefined);
      const final = adopt(accept.message, { stage: 'application', sequence: 4 });
      assert.deepEqual([final.header.type, final.header.acceptAck], ['MCCI_IN000007UV01', 'AL']);
      assert.deepEqual([final.verdict().code, final.verdict().sequence], ['AE', 4]);
      assert.equal(adopt(final.bytes, { stage: 'only' }).verdict().sequence, undefined);
    });

    it("passes on IHE's accept acknowledgement as the only reply", () => {
      const reply = adopt(response('MCCI_IN000002UV01', 'CA'), { stage: 'only' });
      assert.deepEqual([reply.header.type, reply.verdict().code], ['MCCI_IN000002UV01', 'CA']);
    });

    it("keeps an NHS reply's names and order", () => {
      const reply = adopt(NHS_ACK, { stage: 'only' });
      assert.match(reply.bytes.toString(), /"AR">.*Detail><messageRef><id root="2.999.1" extension="0042"/);
    });

    it('refuses what is no reply', () => {
      assert.throws(() => adopt(message(), { stage: 'only' }), { code: 'V3_NOT_A_REPLY' });
    });
  });

  describe('sequence numbers', () => {
    const stamped = (text, number) => text.replace(/<(v3:)?acceptAck.*>/, `$&<$1sequenceNumber value="${number}"/>`);

    for (const [form, text, encoding] of [
      ['UTF-8', `\ufeff${message({ id: 'extension="😀é"' })}`, 'utf8'],
      ['prefixed', withPrefix(message()), 'utf8'],
      ['Latin-1', message({ encoding: 'ISO-8859-1', id: 'extension="é"' }), 'latin1'],
      ['UTF-16', `\ufeff${message({ encoding: 'UTF-16' })}`, 'utf16le'],
    ]) {
      it(`inserts and replaces the number in a ${form} message, and touches nothing else`, () => {
        const once = read(Buffer.from(text, encoding)).stamp(7);
        assert.deepEqual(once, Buffer.from(stamped(text, 7), encoding));
        assert.deepEqual(read(once).stamp(1000), Buffer.from(stamped(text, 1000), encoding));
      });
    }

    it('builds control messages that pass validation', () => {
      const settings = { validateWrapper: true, interactionId: 'PRPA_IN201301UV02' };
      const control = createV3Dialect(settings).control(-1, read(message()));
      assert.deepEqual([control.header.sequence, control.header.sender], ['-1', '2.999.10^Süd']);
      assert.equal(control.check('in'), undefined);
      assert.equal(createV3Dialect(settings).control(0, undefined).check('in'), undefined);
    });
  });

  describe('polling', () => {
    const settings = { ackMode: 'queued', validateWrapper: true, interactionId: 'PRPA_IN201301UV02' };
    const { polling } = createV3Dialect(settings);
    const original = read(message(), settings);

    it("polls as the message's sender, and learns that nothing waits", () => {
      const poll = polling.request(original);
      assert.deepEqual([poll.header.kind, poll.header.sender], ['poll', original.header.sender]);
      const empty = read(polling.empty(poll), settings);
      assert.deepEqual([empty.header.kind, empty.verdict().target], ['poll-empty', poll.header.controlId]);
      assert.deepEqual([poll.check('in'), empty.check('reply')], [undefined, undefined]);
    });

    it('delivers a response under one id, still aimed at the original', () => {
      for (const held of [
        original.reply(PROCESSED),
        original.adopt(response('MCCI_IN000004UV01', 'AA'), PROCESSED),
        read(message(), { ackMode: 'deferred' }).reply(PROCESSED),
      ]) {
        const [first, again] = [2, 0].map((waiting) => read(polling.deliver(held, waiting), settings));
        assert.deepEqual([first.header.type, first.header.kind], ['MCCI_IN100002UV01', 'data']);
        assert.equal(again.header.controlId, first.header.controlId);
        assert.equal(first.verdict().target, original.header.controlId);
        assert.deepEqual([first.verdict().waiting, again.verdict().waiting], [2, 0]);
        assert.equal(first.check('reply'), undefined);
      }
    });

    it('delivers a response with content under its own name', () => {
      const held = original.adopt(response('PRPA_IN201310UV02', 'AA', CONTROL_ACT), PROCESSED);
      const delivered = read(polling.deliver(held, 1));
      assert.deepEqual([delivered.header.type, delivered.verdict().waiting], ['PRPA_IN201310UV02', 1]);
    });

    it('confirms a response, and may ask for the next', () => {
      const delivered = read(polling.deliver(original.reply(PROCESSED), 1));
      const [next, done] = [true, false].map((more) => polling.confirm(delivered, more));
      assert.deepEqual([next.header.kind, done.header.kind], ['poll-next', 'poll-done']);
      assert.deepEqual([next.verdict().target, next.header.sender], [delivered.header.controlId, '2.999.10^Süd']);
      assert.equal(next.check('in'), undefined);
    });
  });

  it('writes objects, text and Buffers alike, and nothing ill-formed', () => {
    const { write } = createV3Dialect({});
    for (const payload of [read(message()).message, message(), Buffer.from(`\ufeff${message()}`)]) {
      assert.deepEqual(write(payload), Buffer.from(message()));
    }
    assert.throws(() => write(message().slice(0, -1)), { code: 'XML_MALFORMED' });
  });
});

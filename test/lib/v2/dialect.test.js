const assert = require('node:assert/strict');
const { V2Message } = require('../../../dist/lib/v2');
const { createV2Dialect } = require('../../../dist/lib/v2/dialect');
const { msh, lines, PID, oru, bytes } = require('./samples');

const OK = { stage: 'only', outcome: 'success' };
const REFUSAL = { stage: 'only', outcome: 'reject', error: { code: 'NO_MSH', text: 'Not | HL7' } };
const dialect = createV2Dialect({});
const read = (text, settings = {}) => createV2Dialect(settings).read(Buffer.from(text)).messages[0];
const fields = (reply, ...paths) => paths.map((path) => V2Message.parse(reply).getRaw(path));
const body = (reply) => reply.toString().split('\r').slice(1, -1);
const ack = (msa, header) => lines(msh({ 9: 'ACK', ...header }), msa);

describe('the v2 dialect', () => {
  describe('read', () => {
    it('gives the header and the patient ID', () => {
      const envelope = read(oru({ 13: '7', 15: 'AL', 16: 'NE' }));
      assert.deepEqual(envelope.header, {
        version: '2.5.1',
        type: 'ORU',
        event: 'R01',
        topic: 'ORU^R01',
        controlId: 'C1',
        sender: 'LAB|NORTH',
        time: envelope.message.get('MSH-7'),
        sequence: '7',
        acceptAck: 'AL',
        applicationAck: 'NE',
        kind: 'data',
        warnings: [],
      });
      assert.equal(envelope.patientId(), '1001');
      assert.equal(read(lines(msh(), 'PID|1|55')).patientId(), '55');
      assert.equal(read(msh({ 9: 'MCF' })).header.kind, 'ack');
    });

    it('reads only the start of a long message, and still gives a flow the whole', () => {
      const text = lines(msh(), `PID|1||${'7'.repeat(100_000)}`, 'ZDS|end');
      const envelope = read(text);
      assert.ok(envelope.patientId().length < 20_000);
      assert.equal(envelope.message.get('ZDS-1'), 'end');
      assert.equal(envelope.stamp(3).toString(), text.replace('2.5.1', '2.5.1|3'));
    });

    it('takes a bare header, with warnings unless it only carries a number', () => {
      assert.equal(read('MSH|^~\\&').header.warnings.length, 3);
      assert.deepEqual(read('MSH|^~\\&|||||||||||-1').header.warnings, []);
    });

    it('names the cause of a refusal', () => {
      const cases = [
        ['\r\n', 'EMPTY_MESSAGE'],
        [PID, 'NO_MSH'],
        ['<a/>', 'NO_MSH'],
        [lines('BHS|^~\\&', PID), 'NO_MSH'],
        [oru().replaceAll('\r', '').padEnd(30_000, 'x'), 'HEADER_TOO_LONG'],
        ['MSH|^~\\&\r'.repeat(100_001), 'BATCH_TOO_LARGE'],
        ['MSH', 'BAD_DELIMITERS'],
        ['MSH|LAB|NORTH', 'BAD_DELIMITERS'],
        ['MSH|^~\\&amp;|LAB', 'BAD_DELIMITERS'],
        [oru().replace('|SOUTH', ''), 'SHIFTED_HEADER'],
        [oru({ 8: '|' }), 'SHIFTED_HEADER'],
      ];
      for (const [text, code] of cases) assert.throws(() => read(text), { code }, text.slice(0, 80));
    });
  });

  describe('reply', () => {
    it('swaps the parties and has the type that the version expects', () => {
      const types = { 2.1: 'ACK', 2.2: 'ACK^R01', 2.3: 'ACK^R01', '2.3.1': 'ACK^R01^ACK', 2.9: 'ACK^R01^ACK' };
      for (const [version, type] of Object.entries(types)) {
        const reply = read(oru({ 11: 'T', 12: version, 15: 'AL' })).reply(OK);
        assert.match(reply.toString(), /^MSH\|\^~\\&\|EHR\|SOUTH\|LAB\|NORTH\|\d{14}/);
        assert.deepEqual(fields(reply, 'MSH-9', 'MSH-11', 'MSH-12', 'MSH-15'), [type, 'T', version, '']);
        assert.deepEqual(body(reply), ['MSA|AA|C1']);
      }
    });

    it('has a new control ID of at most 20 characters each time', () => {
      const envelope = read(oru());
      const ids = Array.from({ length: 2000 }, () => fields(envelope.reply(OK), 'MSH-10')[0]);
      assert.equal(new Set(ids.filter((id) => /^\w{1,20}$/.test(id))).size, ids.length);
    });

    it('lays out errors as the version does', () => {
      const request = {
        stage: 'only',
        outcome: 'error',
        error: { code: 'FLOW_ERROR', text: 'a^b' },
        findings: [{ severity: 'warning', text: 'odd', location: 'OBX[2]-5.1', code: '103' }],
      };
      const answer = (version) => body(read(oru({ 12: version })).reply(request));
      const errs = [
        'ERR|||207^Application internal error^HL70357|E|FLOW_ERROR|||a\\S\\b',
        'ERR||OBX^2^5^1^1|103^Table value not found^HL70357|W||||odd',
      ];
      assert.deepEqual(answer('2.4'), ['MSA|AE|C1|a\\S\\b', 'ERR|^^^207&a\\S\\b&HL70357~OBX^2^5^103&odd&HL70357']);
      assert.deepEqual(answer('2.5'), ['MSA|AE|C1|a\\S\\b', ...errs]);
      assert.deepEqual(answer('2.7'), ['MSA|AE|C1', ...errs]);
    });

    it('marks each stage', () => {
      const marks = (ackMode, stage) =>
        fields(
          read(oru(), { ackMode }).reply({ ...OK, stage, sequence: 0 }),
          'MSA-1',
          'MSA-4',
          'MSA-5',
          'MSH-15',
          'MSH-16',
        ).join();
      assert.equal(marks('enhanced', 'accept'), 'CA,0,,,');
      assert.equal(marks('enhanced', 'application'), 'AA,0,,NE,NE');
      assert.equal(marks('delayed', 'accept'), 'AA,0,D,,');
      assert.equal(marks('delayed', 'application'), 'AA,0,F,,');
    });

    it("uses the sender's delimiters, and copes with text that its message cannot hold", () => {
      const error = { code: 'X', text: 'a@ł\nb' };
      const reply = read(oru({ 2: '^~&', 18: 'ASCII' }).replaceAll('|', '@')).reply({ ...REFUSAL, error });
      assert.equal(body(reply)[0], 'MSA@AR@C1@a U+142 b');
    });

    it("is not changed by a flow's edits", () => {
      const envelope = read(oru());
      envelope.message.set('MSH-10', 'other').set('MSH-18', 'ASCII').set('PID-3.1', 'x');
      assert.deepEqual([...fields(envelope.reply(OK), 'MSA-2', 'MSH-18'), envelope.patientId()], ['C1', '', '1001']);
    });

    it("carries the link's own header fields, and SFT from 2.5", () => {
      const settings = {
        sft: true,
        sftVendor: 'Acme^L',
        sftRelease: '3',
        security: 's',
        countryCode: 'NLD',
        language: 'nl',
      };
      const answer = (version) => read(oru({ 12: version }), settings).reply(OK);
      assert.deepEqual(fields(answer('2.5'), 'MSH-8', 'MSH-17', 'MSH-19', 'SFT-1', 'SFT-2'), [
        's',
        'NLD',
        'nl',
        'Acme^L',
        '3',
      ]);
      assert.deepEqual(body(answer('2.4')), ['MSA|AA|C1']);
    });
  });

  it('reads the verdict of a reply', () => {
    assert.deepEqual(read(ack('MSA|AA|C1||12|D')).verdict(), {
      target: 'C1',
      code: 'AA',
      outcome: 'success',
      stage: 'accept',
      sequence: 12,
      reason: '',
    });
    assert.deepEqual(read(ack('MSA|CR|\rERR|||207|E||||Full')).verdict(), {
      target: '',
      code: 'CR',
      outcome: 'reject',
      stage: 'accept',
      reason: 'Full',
    });
    assert.equal(read(ack('MSA|OK|C1')).verdict(), undefined);
    assert.equal(read(oru()).verdict(), undefined);
  });

  it('checks the header only if asked to', () => {
    const link = {
      validateHeader: true,
      sendingApplication: 'LAB',
      receivingFacility: 'SOUTH',
      processingId: 'P',
      version: '2.5.1',
    };
    assert.equal(read(oru({ 3: 'LAB^1.2^ISO', 4: 'any', 11: 'P^T' }), link).check('in'), undefined);
    assert.equal(read(msh({ 9: '', 13: '0' }), link).check('in'), undefined);
    assert.equal(read(oru({ 3: 'X' }), { ...link, validateHeader: false }).check('in'), undefined);
    assert.equal(read(ack('MSA|AA', { 3: 'EHR', 4: 'SOUTH', 6: 'NORTH' }), link).check('reply'), undefined);
    assert.equal(read(ack('MSA|AA'), link).check('reply').error.code, 'WRONG_PARTY');
    for (const [field, value, condition] of [
      [10, '', 101],
      [11, 'T', 202],
      [12, '2.5', 203],
      [9, '', 200],
      [6, 'X', 103],
    ]) {
      const envelope = read(oru({ [field]: value }), link);
      const reply = envelope.reply({ stage: 'only', ...envelope.check('in') });
      assert.deepEqual(fields(reply, 'MSA-1', 'ERR-2', 'ERR-3.1'), ['AR', `MSH^1^${field}`, String(condition)]);
    }
  });

  it('refuses settings that cannot work', () => {
    for (const settings of [{ sft: true, version: '2.4' }, { fieldSeparator: '^' }, { charset: 'KLINGON' }]) {
      assert.throws(() => createV2Dialect(settings), { code: 'BAD_SETTING' });
    }
  });

  describe('cannedNak', () => {
    it("is built from the link's settings", () => {
      const link = {
        sendingApplication: 'LAB',
        receivingApplication: 'EHR^1',
        version: '2.3',
        fieldSeparator: '#',
        declaredCharset: '8859/1',
      };
      const nak = createV2Dialect(link).cannedNak(Buffer.from('hello'), REFUSAL);
      assert.deepEqual(fields(nak, 'MSH-3', 'MSH-5', 'MSH-9', 'MSH-12', 'MSH-18'), [
        'EHR^1',
        'LAB',
        'ACK',
        '2.3',
        '8859/1',
      ]);
      assert.deepEqual(body(nak), ['MSA#AR##Not | HL7', 'ERR#^^^100&Not | HL7&HL70357']);
    });

    it('names the control ID wherever it can be made out', () => {
      const inputs = [
        oru().slice(0, 90),
        `junk${oru()}`,
        oru().replace('|SOUTH', ''),
        oru({ 2: '' }),
        oru({ 3: '\xe9', 18: 'KLINGON' }),
      ];
      for (const input of inputs)
        assert.deepEqual(fields(dialect.cannedNak(bytes(input), REFUSAL), 'MSA-2'), ['C1'], input);
    });
  });

  describe('write', () => {
    it('takes every form of payload', () => {
      const message = V2Message.parse(oru());
      for (const payload of [oru(), Buffer.from(oru()), message, message.toJSON()]) {
        assert.equal(dialect.write(payload).toString(), oru());
      }
      for (const payload of [undefined, 7, {}, [oru()]])
        assert.throws(() => dialect.write(payload), { code: 'BAD_PAYLOAD' });
    });

    it('ends each segment with CR, and drops only what lies outside them', () => {
      const text = `\ufeff\x0b${msh()}\r\n\r\n${PID} \nNTE|1||a\nb\x1c\r`;
      for (const payload of [text, Buffer.from(text)]) {
        assert.equal(dialect.write(payload).toString(), lines(msh(), `${PID} `, 'NTE|1||a\nb'));
      }
    });

    it('does not hide framing bytes inside a message', () => {
      const text = lines(msh(), 'NTE|1||a\x1c', PID);
      assert.equal(dialect.write(text).toString(), text);
    });

    it('adds SFT from 2.5 where there is none, and not to the payload itself', () => {
      const { write } = createV2Dialect({ sft: true });
      const message = V2Message.parse(oru());
      const written = write(message);
      assert.match(body(written)[0], /^SFT\|[^|]+\|\d+\.\d+\.\d+\|/);
      assert.deepEqual(write(written), written);
      assert.equal(message.toString(), oru());
      assert.equal(write(oru({ 12: '2.4' })).toString(), oru({ 12: '2.4' }));
    });
  });

  describe('adopt', () => {
    it('changes only the target, the stage marks and the number', () => {
      const response = (msa) => lines(msh({ 9: 'RSP^K22' }), msa, 'PID|1||\\Zq\\');
      const adopt = (settings, request) =>
        read(oru(), settings).adopt(response('MSA|CE|other|why|99'), request).toString();
      assert.equal(adopt({}, { stage: 'only' }), response('MSA|AE|C1|why|'));
      assert.equal(adopt({ ackMode: 'delayed' }, { stage: 'application', sequence: 4 }), response('MSA|AE|C1|why|4|F'));
    });

    it("goes over to the sender's delimiters and character set", () => {
      const sender = read(oru({ 18: '8859/1' }).replaceAll('|', '#'));
      const reply = sender.adopt(ack('MSA|AE|x|Müller #1'), { stage: 'only' });
      assert.ok(reply.includes(bytes('#8859/1\rMSA#AE#C1#M\xfcller \\F\\1\r')));
    });

    it('refuses a reply that acknowledges nothing', () => {
      assert.throws(() => read(oru()).adopt(oru(), { stage: 'only' }), { code: 'BAD_REPLY' });
    });
  });

  it('stamps a number and makes the messages that start numbering', () => {
    assert.equal(
      read(oru({ 4: 'Zürich' }))
        .stamp(42)
        .toString(),
      oru({ 4: 'Zürich', 13: '42' }),
    );
    const start = dialect.control(0, read(oru({ 12: '2.3' })));
    assert.deepEqual(fields(start.bytes, 'MSH-3', 'MSH-6', 'MSH-9', 'MSH-12', 'MSH-13'), [
      'LAB',
      'SOUTH',
      '',
      '2.3',
      '0',
    ]);
    const { header } = createV2Dialect({ sendingApplication: 'RIS' }).control(-1, undefined);
    assert.deepEqual([header.sender, header.sequence], ['RIS', '-1']);
  });

  describe('batches', () => {
    const [first, second] = [oru(), oru({ 10: 'C2' })];
    const wrap = (content, count) => `FHS|^~\\&|A||B||||||F9\rBHS|^~\\&|A||B||||||B9\r${content}BTS|${count}\rFTS|1\r`;
    const answer = ({ messages, joinReplies }) => joinReplies(messages.map((envelope) => envelope.reply(OK)));

    it('answers a batch with a batch', () => {
      const batch = dialect.read(Buffer.from(wrap(first + second, 2)));
      assert.deepEqual(
        batch.messages.map((envelope) => envelope.bytes.toString()),
        [first, second],
      );
      assert.match(
        answer(batch).toString(),
        /^FHS\|\^~\\&\|B\|\|A\|.*\|F9\rBHS.*\|B9\rMSH.*\rMSA\|AA\|C1\rMSH.*\rMSA\|AA\|C2\rBTS\|2\rFTS\|1\r$/,
      );
    });

    it('answers an empty batch with an empty batch', () => {
      assert.match(answer(dialect.read(Buffer.from(wrap('', 0)))).toString(), /^FHS.*\rBHS.*\rBTS\|0\rFTS\|1\r$/);
    });

    it('finds messages with no envelope, however their files were joined', () => {
      for (const text of [
        first + second,
        `\x0b${first}\x1c\r\x0b${second}\x1c\r`,
        first.trim() + second,
        `${first}\ufeff${second}`,
      ]) {
        const { messages } = dialect.read(Buffer.from(text));
        assert.deepEqual(
          messages.map(({ message }) => dialect.write(message).toString()),
          [first, second],
        );
      }
      assert.equal(dialect.read(Buffer.from(`${first}NTE|1|MSH|see MSH-9\r`)).joinReplies, undefined);
    });

    it('gives parts that read the same on their own', () => {
      const text = `\ufeff${wrap(first + oru({ 4: 'Zürich', 18: '8859/1' }), 2)}`;
      for (const input of [Buffer.from(text), Buffer.from(text, 'utf16le')]) {
        const [alone] = dialect.read(dialect.read(input).messages[1].bytes).messages;
        assert.equal(alone.message.toString(), oru({ 4: 'Zürich', 18: '8859/1' }));
      }
    });

    it('warns of a wrong count, and names a message that cannot be read', () => {
      assert.deepEqual(read(wrap(first, 2)).header.warnings, ['BTS-1 counts 2 messages, but there are 1']);
      assert.throws(() => read(wrap(first + oru({ 8: '|' }), 2)), {
        code: 'SHIFTED_HEADER',
        message: /^Message 2 of 2/,
      });
    });

    it('passes through write', () => {
      const text = wrap(first + second, 2);
      for (const payload of [text.replaceAll('\r', '\n'), Buffer.from(`\ufeff${text}`)]) {
        assert.equal(dialect.write(payload).toString(), text);
      }
    });
  });
});

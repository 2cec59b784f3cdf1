const assert = require('node:assert/strict');
const { inspect } = require('node:util');
const { util } = require('@node-red/util');
const { V2Message } = require('../../../dist/lib/v2');
const { msh, lines, PID, obx, oru } = require('./samples');

const names = (message) =>
  message
    .segments()
    .map(({ name }) => name)
    .join(' ');
const withNote = (raw, fields) => V2Message.parse(Buffer.from(lines(msh(fields), `NTE|1||${raw}`)));

describe('V2Message', () => {
  for (const [form, convert] of Object.entries({ text: String, bytes: Buffer.from })) {
    describe(`from ${form}`, () => {
      const parse = (text = oru()) => V2Message.parse(convert(text));

      it('reads by one-based path', () => {
        const expected = {
          'MSH-1': '|',
          'MSH-2': '^~\\&',
          'MSH-2.1': '^~\\&',
          'MSH-3': 'LAB',
          'MSH-9': 'ORU^R01',
          'MSH-9.2': 'R01',
          'PID-3.1': '1001',
          'PID-3[2].1': '2002',
          'PID-3.4.2': '1.2.3',
          'PID-3[2]': '2002^^^SOUTH^PI',
          'PID.5.2': 'Alex',
          'PID-8.1.1': 'F',
          'OBX-5': '91',
          'OBX[2]-5': '92',
          NTE: 'NTE|1||Fasting',
          'PID-8.2': '',
          'PID-99': '',
          'PID-3[3]': '',
          'OBX[3]-5': '',
          'ZZZ-1': '',
        };
        for (const [path, value] of Object.entries(expected)) assert.equal(parse().get(path), value, path);
      });

      it('reads and writes repetitions', () => {
        const message = parse();
        assert.deepEqual(message.getAll('PID-3.1'), ['1001', '2002']);
        assert.deepEqual([message.count('PID-3'), message.count('PID-4'), message.count('OBX')], [2, 0, 2]);
        assert.equal(message.remove('PID-3[1]').getRaw('PID-3'), '2002^^^SOUTH^PI');
        assert.equal(message.set('PID-13', ['a~b', 7]).getRaw('PID-13'), 'a\\R\\b~7');
      });

      it('escapes what it sets and makes what is missing', () => {
        const message = parse().set('PID-5.1', 'O^B|r&i~e\\n\r\n').set('ZPI[2]-2[2].2.2', 'x');
        assert.equal(message.getRaw('PID-5'), 'O\\S\\B\\F\\r\\T\\i\\R\\e\\E\\n\\X0D\\\\.br\\^Alex');
        assert.ok(message.toString().endsWith('F\rZPI\rZPI||~^&x\r'));
      });

      it('puts a further segment after the notes of the last one', () => {
        const message = parse(lines(msh(), obx(1, 1), 'NTE|1', 'SPM|1')).set('OBX[2]-5', 2);
        assert.equal(names(message), 'MSH OBX NTE OBX SPM');
      });

      it('makes nothing for an empty value', () => {
        assert.equal(parse().set('ZPI-3', '').set('PID-30.2', '').toString(), oru());
      });

      it('adds, edits and removes segments while they are walked', () => {
        const message = parse();
        for (const result of message.segments('OBX')) {
          message.addSegment('NTE|1', result).set('3', `was ${result.get('5')}`);
          if (result.get('OBX-1') === '1') message.remove(result);
        }
        assert.equal(names(message), 'MSH PID OBR NTE NTE OBX NTE');
        assert.deepEqual([message.get('NTE[3]-3'), message.get('OBX-5')], ['was 92', '92']);
        assert.equal(names(message.remove('NTE[2]').remove('OBX[9]')), 'MSH PID OBR NTE OBX NTE');
        assert.equal(names(message.remove('NTE')), 'MSH PID OBR OBX');
      });

      it('takes any line ends, and keeps them through an edit', () => {
        const text = `\x0b\r\n${msh()}\r\n\r\n  ${PID}\n${obx(1, 91)}\r${obx(2, 92)}\x1c\r`;
        const message = parse(text);
        assert.deepEqual([message.get('MSH-12'), message.get('PID-8'), message.get('OBX[2]-11')], ['2.5.1', 'F', 'F']);
        assert.equal(message.set('PID-8', 'M').toString(), text.replace('0101|F', '0101|M'));
      });

      it('adds a segment where the last has no line end', () => {
        const message = parse(`${msh()}\n${PID}`);
        message.addSegment('ZPI');
        assert.equal(message.toString(), `${msh()}\n${PID}\nZPI`);
      });

      it('reads past padding at the end of a segment, and keeps it', () => {
        const text = lines(`${msh()} `, `${PID}\t\0`, 'NTE ');
        const message = parse(text);
        assert.deepEqual([message.get('MSH-12'), message.get('PID-8'), names(message)], ['2.5.1', 'F', 'MSH PID NTE']);
        message.addSegment('ZPI').set('1', 'blank ');
        assert.equal(message.toString(), `${text}ZPI|blank |\r`);
      });

      it('keeps a stray line break inside its field', () => {
        for (const stray of ['one\rtwo', 'one\ntwo', 'one\r\n\r\ntwo', 'one\nMRI\ntwo']) {
          const message = parse(lines(msh({ 4: stray }), obx(1, stray, 'TX'), 'NTE'));
          assert.deepEqual([message.get('MSH-10'), message.get('OBX-5'), message.get('OBX-11')], ['C1', stray, 'F']);
          assert.equal(names(message), 'MSH OBX NTE');
        }
      });

      it('follows the delimiters of MSH-1 and MSH-2', () => {
        const cases = [
          ['MSH@*!/+@A\rPID@a*b+c!d/S/', 'c', 'd*'],
          ['MSH|^˜\\&|A\rPID|a^b&c˜d\\S\\', 'c', 'd^'],
          ['MSH|^~\\&#|A\rPID|a^b&c~d\\P\\', 'c', 'd#'],
          ['MSH|^~\\\\&|A\rPID|a^b&c~d\\T\\', 'c', 'd&'],
          ['MSH|^~&|A\rPID|a^b&c~d\\T\\', 'c', 'd\\T\\'],
          ['MSH|^~\\|A\rPID|a^b&c~d\\S\\', '', 'd^'],
        ];
        for (const [text, subcomponent, repetition] of cases) {
          assert.deepEqual(
            [parse(text).get('PID-1.2.2'), parse(text).get('PID-1[2]')],
            [subcomponent, repetition],
            text,
          );
        }
      });

      it('survives cloning, before and after an edit', () => {
        const original = parse();
        const early = util.cloneMessage({ payload: original }).payload;
        original.set('OBX[2]-5', 'a');
        const late = util.cloneMessage({ payload: original }).payload.set('OBX[2]-5', 'b');
        assert.equal(early.toBuffer().toString(), oru());
        assert.equal(original.toString(), oru().replace('|92|', '|a|'));
        assert.equal(late.toString(), oru().replace('|92|', '|b|'));
      });
    });
  }

  it('resolves the escapes that stand for text, and leaves the others', () => {
    const expected = {
      'a\\.br\\b': 'a\nb',
      '\\XC3A9\\': 'é',
      '\\XC3\\\\XA9\\': 'é',
      '\\XE9\\': 'é',
      '\\X0D0A\\': '\r\n',
      '\\X000d\\': '\r',
      '\\H\\F\\N\\': '\\H\\F\\N\\',
      '\\Zab\\\\F\\': '\\Zab\\|',
      'C:\\temp\\F\\': 'C:\\temp|',
      '\\X1\\': '\\X1\\',
      'end\\': 'end\\',
    };
    for (const [raw, text] of Object.entries(expected)) assert.equal(withNote(raw).get('NTE-3'), text, raw);
    assert.equal(withNote('\\XB1\\', { 18: '8859/2' }).get('NTE-3'), 'ą');
  });

  it('tells the explicit null from an empty field', () => {
    const message = V2Message.parse(oru()).set('PID-8', null);
    assert.deepEqual([message.get('PID-8'), message.isNull('PID-8'), message.isNull('PID-9')], ['""', true, false]);
  });

  it('reads and writes dates', () => {
    assert.equal(withNote('20260102030405.12-0530^S').getDate('NTE-3').toISOString(), '2026-01-02T08:34:05.120Z');
    assert.deepEqual(withNote('197003').getDate('NTE-3'), new Date(1970, 2, 1));
    assert.equal(withNote('""').getDate('NTE-3'), undefined);
    for (const wrong of ['20260230', '2026-01-02', '2026010224', '202613']) {
      assert.throws(() => withNote(wrong).getDate('NTE-3'), { code: 'BAD_DATE', message: /^NTE-3 does not/ });
    }
    const date = new Date(2026, 6, 8, 9, 10, 11, 12);
    assert.equal(withNote('').setDate('NTE-3', date, 'day').get('NTE-3'), '20260708');
    assert.match(withNote('').set('NTE-3', date).get('NTE-3'), /^20260708091011[+-]\d{4}$/);
    assert.deepEqual(withNote('').setDate('NTE-3', date, 'millisecond').getDate('NTE-3'), date);
  });

  it('refuses what would break the message, and changes nothing', () => {
    const message = V2Message.parse(oru());
    const attempts = {
      BAD_PATH: [
        () => message.get('PID-0'),
        () => message.get('5.1'),
        () => message.get(undefined),
        () => message.set('PID', 'x'),
        () => message.set('MSH-2', 'x'),
        () => message.set('MSH[2]-3', 'x'),
        () => message.remove('MSH'),
        () => message.segment('PID').get('OBX-5'),
        () => message.set('PID-5.1', ['a']),
      ],
      BAD_VALUE: [
        () => message.set('PID-5', undefined),
        () => message.set('PID-5', {}),
        () => message.set('PID-5', NaN),
        () => message.setRaw('PID-5', 'a|b'),
        () => message.setRaw('PID-5.1', 'a^b'),
        () => message.setRaw('PID-5', 'a\r'),
        () => message.addSegment('NTE|1\rPID|2'),
        () => message.addSegment('note'),
      ],
      NO_SUCH_SEGMENT: [() => message.addSegment('NTE', 'PV1')],
      CANNOT_ESCAPE: [() => V2Message.parse(msh({ 2: '^~&' })).set('MSH-3', 'a^b')],
    };
    for (const [code, list] of Object.entries(attempts)) {
      for (const attempt of list) assert.throws(attempt, { code }, String(attempt));
    }
    assert.equal(message.toString(), oru());
  });

  it('never writes to the Buffer that it read, nor hands it out', () => {
    const input = Buffer.from(oru());
    V2Message.parse(input).set('PID-8', 'M').toBuffer();
    V2Message.parse(input).toBuffer().fill(0);
    assert.equal(input.toString(), oru());
  });

  it('leaves the body of a long message alone until it is asked for', () => {
    const document = 'QUJD'.repeat(500_000);
    const message = V2Message.parse(Buffer.from(lines(msh(), PID, obx(1, document, 'ED'), 'ZDS|end')));
    assert.deepEqual([message.get('MSH-10'), message.get('PID-3.1'), message.get('MSA-1')], ['C1', '1001', '']);
    assert.ok(message.content.source.text.length < 20_000);
    assert.equal(message.clone().get('ZDS-1'), 'end');
    assert.equal(message.get('OBX-5'), document);
  });

  it('reads a segment wherever the first look at a long message ends', () => {
    for (let filler = 16_250; filler < 16_330; filler++) {
      const message = V2Message.parse(Buffer.from(lines(msh(), `NTE|${'x'.repeat(filler)}`, 'PID|é\nPIDs|2', PID)));
      assert.equal(message.get('PID-1'), 'é\nPIDs', `after ${filler}`);
    }
  });

  it('has a JSON form that holds the content once and gives the message back', () => {
    const text = lines(msh(), 'PID|1||a^^b&c~d||O\\S\\B||', 'NTE|\\H\\loud\\N\\', 'ZPI');
    const { segments } = JSON.parse(JSON.stringify(V2Message.parse(text)));
    assert.deepEqual(segments.slice(1), [
      { name: 'PID', fields: { 1: '1', 3: [{ 1: 'a', 3: { 1: 'b', 2: 'c' } }, 'd'], 5: 'O^B', 7: '' } },
      { name: 'NTE', fields: { 1: { raw: '\\H\\loud\\N\\' } } },
      { name: 'ZPI', fields: {} },
    ]);
    assert.equal(V2Message.fromJSON({ segments }).toString(), text);
  });

  it('names the place of a fault in the JSON form', () => {
    const from = (fields) => () => V2Message.fromJSON({ segments: [{ name: 'MSH' }, { name: 'PID', fields }] });
    assert.throws(from({ 5: { family: 'x' } }), { code: 'BAD_JSON', message: /PID-5 has a key/ });
    assert.throws(from({ 5: { raw: 'a|b' } }), { code: 'BAD_JSON', message: /PID-5 has a delimiter/ });
    assert.throws(from('x'), { code: 'BAD_JSON', message: /segment 2/ });
  });

  it('shows as its text in the debug sidebar and the log', () => {
    const message = V2Message.parse(Buffer.from(oru()));
    assert.equal(util.encodeObject({ msg: message }).msg, oru());
    assert.equal(inspect(message), oru().replaceAll('\r', '\n'));
  });
});

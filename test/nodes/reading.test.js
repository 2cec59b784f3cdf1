// Odd messages from real senders, as literal bytes through a relay and as files.
const assert = require('node:assert/strict');
const { V2Message } = require('../../dist/lib/v2');
const { readSettings } = require('../../dist/lib/settings');
const { validationSettings } = require('../../dist/lib/v2/validation/settings');
const { validate } = require('../../dist/lib/v2/validation/validate');
const { closeAll, inbound, outbound } = require('../lib/link/support');
const { loadFlow, unloadFlow } = require('../support');

const bytes = (text) => Buffer.from(text, 'latin1');
const header = (id, more = '') => `MSH|^~\\&|LAB|F|EHR|F|20260115120000+0900||ORU^R01|${id}|P|2.5${more}\r`;
const PID = 'PID|1||7001||Quill^Ada\r';

describe('reading what senders really send', () => {
  let from, sender;
  const destinations = {};

  before(async () => {
    from = await inbound();
    sender = await from.connect();
  });
  after(() => closeAll().then(unloadFlow));

  async function receive(text) {
    assert.match(await sender.exchange(bytes(text)), /\rMSA\|AA\|/);
    const { message, header } = (await from.received.next()).envelope;
    return { payload: message, hl7: header };
  }

  /** What a destination gets for a payload, with a character for each byte. */
  async function relay(payload, charset = '') {
    const to = (destinations[charset] ??= await outbound({ charset, ackMode: 'none' }));
    await to.queue(payload);
    to.peer ??= await to.server.accept();
    return (await to.peer.readFrame()).toString('latin1');
  }

  it('keeps a line feed inside a result, and relays it unchanged', async () => {
    const values = ['Screen result:\nNEG', 'Method:\r\nPCR', 'a\nHIV\n\nZIP', 'Screen:\n  POS'];
    for (const [at, value] of values.entries()) {
      const text = `${header(`L${at}`)}OBX|1|TX|REP||${value}||||||F\rNTE|1||See\nMRI|RE\r`;
      const { payload } = await receive(text);
      assert.equal(payload.get('MRI') + payload.get('NEG'), '');
      assert.deepEqual([payload.get('OBX-5'), payload.get('OBX-11'), payload.get('NTE-4')], [value, 'F', 'RE']);
      assert.equal(payload.segments().length, 3);
      assert.equal(await relay(payload), text);
    }
  });

  it('does the same in a file whose segments end in line feeds, and still takes mixed ends', () => {
    const file = V2Message.parse(
      `${header('L9')}OBX|1|TX|REP||a\nNEG||||||F\rNTE|1||b\nPOS\rXYZ|1\r`.replaceAll('\r', '\n'),
    );
    assert.deepEqual(
      ['OBX-5', 'NTE-3', 'XYZ-1'].map((path) => file.get(path)),
      ['a\nNEG', 'b\nPOS', '1'],
    );
    assert.equal(V2Message.parse(`${header('L9')}OBX|1|NM|K||4\nNTE|1\r\nZXT|1\nOBX|2`).segments().length, 5);
  });

  it('joins ADD segments for reading, and relays them unchanged', async () => {
    const text = `${header('A1')}${PID}OBX|1|TX|REP||Findings are consistent with \rADD|no malig\rADD|nancy.||||||F\r`;
    const { payload } = await receive(text);
    assert.deepEqual(
      [payload.get('OBX-5'), payload.get('OBX-11')],
      ['Findings are consistent with no malignancy.', 'F'],
    );
    assert.deepEqual(
      validate(payload, readSettings(validationSettings, {})),
      validate(V2Message.parse(text.replaceAll('\rADD|', '')), readSettings(validationSettings, {})),
    );
    assert.equal(await relay(payload), text);
    assert.equal(await relay(text.replaceAll('\r', '\r\n')), text);
    assert.equal(await relay(payload.set('PID-8', 'F')), text.replace('Ada', 'Ada|||F'));
    assert.equal(
      await relay(payload.set('OBX-11', 'C')),
      text.replace('Ada', 'Ada|||F').replaceAll('\rADD|', '').replace(/F\r$/, 'C\r'),
    );
  });

  it('warns of fragments, however long they are', async () => {
    const first = await receive(`${header('F1')}OBX|1|TX|REP||${'x'.repeat(20_000)}\rADD\rDSC|W4\r`);
    assert.match(first.hl7.warnings.join(), /^DSC .* not joined$/);
    const second = await receive(`${header('F2', '||W4')}ADD|rest||||||F\r`);
    assert.match(second.hl7.warnings.join(), /^MSH-14 .* not joined$/);
    assert.equal(second.payload.get('ADD-1'), 'rest');
    assert.deepEqual((await receive(`${header('F3')}${PID}DSC|more|I\r`)).hl7.warnings, []);
  });

  it("gives a time MSH-7's offset, and leaves a birthday on its day", async () => {
    const { payload } = await receive(
      `${header('T1')}PID|1||||||19700101\rOBX|1|NM|K||4.1||||||F|202601150000-0500||20260115113000\r`,
    );
    assert.equal(payload.getDate('OBX-14').toISOString(), '2026-01-15T02:30:00.000Z');
    assert.equal(payload.segment('OBX').getDate('12').toISOString(), '2026-01-15T05:00:00.000Z');
    assert.deepEqual(payload.getDate('PID-7'), new Date(1970, 0, 1));
  });

  it('reads UTF-8 that is declared as 8859, and relays it unchanged', async () => {
    const text = `${header('U1', '||||||8859/1')}PID|1||7001||M\xc3\xbcller\r`;
    const { payload, hl7 } = await receive(text);
    assert.equal(payload.get('PID-5'), 'Müller');
    assert.match(hl7.warnings.join(), /MSH-18 says 8859\/1/);
    assert.equal(await relay(payload), text);
  });

  it('keeps formatting when a value is set to what was read', async () => {
    const text = `${header('H1')}OBX|1|FT|REP||\\H\\High\\N\\\\.sp\\next \\T\\ last\r`;
    const { payload } = await receive(text);
    assert.equal(await relay(payload.set('OBX-5', payload.get('OBX-5'))), text);
  });

  it("converts a Buffer to the link's character set", async () => {
    const patient = (set, name) => `${header('B1', set && `||||||${set}`)}PID|1||7001||${name}\r`;
    const [latin, utf8] = [patient('8859/1', 'M\xfcller'), patient('UNICODE UTF-8', 'M\xc3\xbcller')];
    assert.equal(await relay(bytes(latin), 'UTF-8'), utf8);
    assert.equal(await relay(bytes(utf8), '8859/1'), latin);
    assert.equal(await relay(bytes(patient('', 'M\xfcller')), '8859/1'), patient('', 'M\xfcller'));
    const batch = (name, message) => `BHS|^~\\&|${name}\r${message}BTS|1\r`;
    assert.equal(await relay(bytes(batch('K\xf6ln', latin)), 'UTF-8'), batch('K\xc3\xb6ln', utf8));
  });

  it('finds the messages in a log, with a warning', async () => {
    const [first, second] = ['J1', 'J2'].map((id) => header(id) + PID);
    const logs = [
      `[2026-01-01 08:00:00.120 worker-3]\n\x0b${first}\x1c\r\n[2026-01-01 08:00:05.310 worker-3]\n\x0b${second}\x1c\r\n`,
      `\x0b${first}\x1c\r\nsent\n\x0b${second}\x1c\r\nsent\n`,
      `Thu 08:00:00 INFO ${first}\nFri 08:00:05 WARN ${second}\nFri 08:00:06 closed\n`,
      `--- message 1 ---\n${first}--- message 2 ---\n${second}`,
    ];
    const flow = await loadFlow([
      { id: 'file', type: 'hl7-message', wires: [['read']] },
      { id: 'read', type: 'probe' },
    ]);
    for (const log of logs) {
      flow.send('file', { payload: bytes(log) });
      const results = await flow.probe('read').take(2);
      assert.match(results[0].hl7.warnings.join(), /lines of a log/);
      for (const messages of [results.map(({ payload }) => payload), V2Message.parseAll(log)]) {
        assert.deepEqual(
          messages.map((message) => String(message).trim()),
          [first.trim(), second.trim()],
        );
      }
    }
    assert.equal(V2Message.parseAll(`received\n${first}`)[0].get('MSH-10'), 'J1');
    assert.throws(() => V2Message.parseAll(`${PID}\n${first}`), { code: 'NO_MSH' });
  });
});

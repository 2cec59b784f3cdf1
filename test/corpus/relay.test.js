// Every public v2 sample through mllp in, a function and mllp out. Nothing here uses lib/ to judge the result.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { connectPeer, freePort, listenPeer, startNodeRed } = require('../support');

const SAMPLES = path.join(__dirname, '../../../shared/data/v2');
const FRAMING_BYTES = ['\x0b', '\x1c'];

/** The samples that are broken, and the cause that their NAK must name. */
const REFUSED = {
  'ruby-hl7_ruby-hl7/empty-batch.hl7': {
    code: 'BATCH_COUNT_MISMATCH',
    text: /BTS-1 counts 2 messages, but there are 0/,
  },
};

function listSamples() {
  const folders = fs.readdirSync(SAMPLES, { withFileTypes: true }).filter((entry) => entry.isDirectory());
  return folders
    .filter(({ name }) => name !== 'LICENSES')
    .flatMap(({ name }) => fs.readdirSync(path.join(SAMPLES, name)).map((file) => `${name}/${file}`));
}

/** The lines of some bytes, a character for each byte, without a BOM, blank lines and lines of leftover framing. */
function linesOf(bytes) {
  const isFiller = (character) => character === ' ' || FRAMING_BYTES.includes(character);
  const text = bytes.toString('latin1').replace(/^\xef\xbb\xbf/, '');
  // An LF that no segment follows is inside a field, and must stay there.
  const lines = text.split(/\r|\n(?=[A-Z][A-Z\d]{2}\W|\s|$)/);
  return lines.filter((line) => ![...line].every(isFiller));
}

/** A name with no fields does not count: one sample ends in a list of segment names, MSH among them. */
const isNamed = (line, name) => line.startsWith(name) && line.length > name.length;
const named = (lines, name) => lines.filter((line) => isNamed(line, name));

function fieldsOf(line) {
  // In ISO-2022-JP, half of a kanji can be the byte of a delimiter.
  const [ascii, ...shifted] = line.split('\x1b');
  const masked = shifted.map((run) => (run.startsWith('$') ? Buffer.from(run, 'latin1').toString('hex') : run));
  return [ascii, ...masked].join('').split(line[3]);
}

/** The messages among some lines, each as the bytes that must leave. A batch's envelope is not part of them. */
function messagesIn(lines) {
  const messages = [];
  for (const line of lines.filter((line) => !/^(FHS|BHS|BTS|FTS)/.test(line))) {
    if (isNamed(line, 'MSH')) messages.push('');
    messages[messages.length - 1] += `${line}\r`;
  }
  return messages;
}

describe('relaying the v2 samples', () => {
  const samples = listSamples();
  let red, sender, server, receiver;

  before(async () => {
    const port = await freePort();
    server = await listenPeer();
    const func =
      "msg.segments = msg.payload.segments().length;\nmsg.patient = msg.payload.get('PID-5.1');\nreturn msg;";
    red = await startNodeRed({
      flows: [
        // Some samples differ only in their segment ends, and some files hold a message twice.
        { id: 'from', type: 'hl7-link', port, duplicateWindow: 0 },
        { id: 'to', type: 'hl7-link', port: server.port },
        { id: 'in', type: 'hl7-mllp-in', link: 'from', wires: [['read'], ['refused']] },
        { id: 'read', type: 'function', func, outputs: 1, wires: [['out']] },
        { id: 'out', type: 'hl7-mllp-out', link: 'to', wires: [['delivered'], []] },
        { id: 'refused', type: 'probe' },
        { id: 'delivered', type: 'probe' },
      ],
    });
    sender = await connectPeer(port);
    receiver = await server.accept();
  });

  after(async () => {
    await red?.stop();
    await server?.close();
  });

  async function send(sample) {
    const bytes = fs.readFileSync(path.join(SAMPLES, sample));
    await sender.writeFrame(bytes);
    return { lines: linesOf(bytes), reply: linesOf(await sender.readFrame()) };
  }

  async function receive() {
    const message = (await receiver.readFrame()).toString('latin1');
    const [header] = message.split('\r');
    const fields = fieldsOf(header);
    const ack = [
      ['MSH', fields[1], '', '', '', '', '20260131080000', '', 'ACK', 'A1', 'P', '2.5'],
      ['MSA', 'AA', fields[9]],
    ];
    await receiver.writeFrame(Buffer.from(ack.map((segment) => `${segment.join(header[3])}\r`).join(''), 'latin1'));
    return { message, result: await red.probe('delivered').next() };
  }

  it('finds every sample that the census lists', () => {
    const rows = fs.readFileSync(path.join(SAMPLES, 'census.tsv'), 'utf8').trim().split('\n').slice(1);
    assert.deepEqual(samples.toSorted(), rows.map((row) => row.split('\t')[0]).sort());
  });

  for (const sample of samples.filter((one) => !REFUSED[one])) {
    it(`relays ${sample}`, async () => {
      const { lines, reply } = await send(sample);
      const expected = messagesIn(lines);
      const acks = named(reply, 'MSA').map((line) => fieldsOf(line).slice(1, 3));
      assert.deepEqual(
        acks,
        named(lines, 'MSH').map((line) => ['AA', fieldsOf(line)[9]]),
        reply.join('\n'),
      );
      for (const envelope of ['FHS', 'BHS']) assert.equal(named(reply, envelope).length, named(lines, envelope).length);
      const arrived = [];
      while (arrived.length < expected.length) arrived.push(await receive());
      assert.deepEqual(
        arrived.map(({ message }) => message),
        expected,
      );
      if (!expected[0].includes('\x1b$B')) return;
      const text = new TextDecoder('iso-2022-jp').decode(Buffer.from(expected[0], 'latin1'));
      assert.equal(arrived[0].result.patient, /\rPID(?:\|[^|]*){4}\|([^|^~]*)/.exec(text)[1]);
    });
  }

  for (const [sample, { code, text }] of Object.entries(REFUSED)) {
    it(`refuses ${sample} with ${code}`, async () => {
      const { reply } = await send(sample);
      const [, ackCode, , reason] = fieldsOf(named(reply, 'MSA')[0]);
      assert.equal(ackCode, 'AR');
      assert.match(reason, text);
      assert.equal((await red.probe('refused').next()).hl7.error.code, code);
    });
  }

  it('has sent nothing else', async () => {
    await red.stop();
    await receiver.closed();
    assert.equal(receiver.unread.length, 0);
    assert.equal(red.probe('refused').all.length, Object.keys(REFUSED).length);
  });
});

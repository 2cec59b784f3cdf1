const assert = require('node:assert/strict');
const fc = require('fast-check');
const { UnframedDecoder } = require('../../../dist/lib/framing/unframed');
const { eventually, mllp } = require('../../support');
const { ack, msaOf, oru } = require('../../support/messages');
const { UNFRAMED, VERTICAL_TAB_NOTE, WRONG_TRAILER } = require('./field');
const { closeAll, expectMessage, expectNoMoreReplies, inbound, outbound } = require('./support');

async function firstError(store) {
  const { bytes, failure } = await eventually(async () => (await store.rows("state = 'error'"))[0]);
  return { bytes: bytes.toString('latin1'), ...JSON.parse(failure) };
}

describe('broken frames', () => {
  afterEach(closeAll);

  for (const [name, config, finish] of [
    ['waits', { frameTimeout: 100 }, () => {}],
    ['hangs up', {}, (peer) => peer.end()],
  ]) {
    it(`keeps a frame with a wrong trailer when the sender ${name}, and names its last bytes`, async () => {
      const { connect, store } = await inbound(config);
      const peer = await connect();
      await peer.write(WRONG_TRAILER);
      finish(peer);
      assert.equal(msaOf(await peer.readText()), 'AR|E1');
      const error = await firstError(store);
      assert.deepEqual([error.code, error.bytes], ['WRONG_TRAILER', WRONG_TRAILER.slice(1)]);
      assert.match(error.text, /last bytes are 0x0D 0x1C.*set endBlockByte to 0$/);
    });
  }

  it('names another trailer, and keeps a frame that the next one cuts off without answering it', async () => {
    const { connect, store } = await inbound();
    assert.equal(msaOf(await (await connect()).exchange(`${oru('1')}\x03\n\x0b${oru('2')}`)), 'AA|2');
    assert.match((await firstError(store)).text, /set endDataByte to 3 and endBlockByte to 10/);
  });

  it('keeps a frame that is cut short, and quotes none of it', async () => {
    const { connect, store } = await inbound();
    (await connect()).socket.end(WRONG_TRAILER.slice(0, -4));
    const { bytes, text } = await firstError(store);
    assert.equal(bytes, WRONG_TRAILER.slice(1, -4));
    assert.match(text, /ends in the middle of a segment, so it was cut short/);
  });

  it('reads and writes a trailer of one byte', async () => {
    const { connect, delivered } = await inbound({ endBlockByte: 0 });
    const peer = await connect();
    for (const [id, bytes] of [
      ['E1', WRONG_TRAILER],
      ['2', mllp(oru('2'))],
    ]) {
      await peer.write(bytes);
      const reply = String(await peer.readUntil('\x1c'));
      assert.ok(reply.startsWith('\x0bMSH|') && reply.endsWith(`MSA|AA|${id}\r\x1c`), reply);
    }
    await delivered(['E1', '2']);
    assert.equal(peer.unread.length, 0);
  });

  it('NAKs and keeps a message with no frame, and names framing', async () => {
    const { connect, store } = await inbound();
    const peer = await connect();
    await peer.write(UNFRAMED);
    assert.equal(msaOf(await peer.readText()), 'AR|U1');
    const { code, bytes, text } = await firstError(store);
    assert.deepEqual([code, bytes], ['NO_FRAME', UNFRAMED]);
    assert.match(text, /set framing to none/);
  });

  it('keeps no health check, at most 1 MiB of a frame, and 1000 frames an hour', async () => {
    const { connect, store, warnings } = await inbound();
    const peer = await connect();
    await peer.write('GET / HTTP/1.1\r\n\r\n');
    await peer.writeFrame(`${oru('big', { body: 'x'.repeat(2 ** 21) })}\x0b${oru('1')}`);
    await peer.readText();
    const { bytes, text } = await firstError(store);
    assert.equal(bytes.length, 2 ** 20);
    assert.match(text, /Only the first 1048576 of/);
    const others = await Promise.all(Array.from({ length: 50 }, connect));
    for (const other of others) other.socket.end('PID|1||7001\r\x0b\x06\x1c\r'.repeat(21));
    await Promise.all(others.map((other) => other.closed()));
    assert.equal((await store.errors()).length, 1000);
    assert.ok(warnings.all.some(({ code }) => code === 'BROKEN_FRAME_NOT_KEPT'));
  });

  it('does not NAK a release 2 commit on a plain link, and names framing', async () => {
    const { connect, warnings } = await inbound();
    const peer = await connect();
    await peer.write('\x0b\x06\x1c\r');
    assert.match((await warnings.next()).text, /set framing to mllp2/);
    await expectNoMoreReplies(peer);
  });

  it('refuses to send a vertical tab, unless it is set to escape it', async () => {
    const strict = await outbound();
    await strict.queue(VERTICAL_TAB_NOTE);
    assert.match((await strict.results.next()).failure.text, /0x0B.*escapeFramingBytes/);
    const { server, queue } = await outbound({ escapeFramingBytes: true });
    await queue(VERTICAL_TAB_NOTE);
    assert.equal(await expectMessage(await server.accept(), 'V1'), VERTICAL_TAB_NOTE.replace('\x0b', '\\X0B\\'));
  });

  describe('framing none', () => {
    it('ends a message at the next MSH, at a pause and at the close, and answers with no frame', async () => {
      const { connect, received } = await inbound({ framing: 'none', messagePause: 50 });
      const peer = await connect();
      await peer.write(oru('1') + UNFRAMED);
      assert.match(String(await peer.readUntil('MSA|AA|1\r')), /^MSH\|/);
      assert.match(String(await peer.readUntil('MSA|AA|U1\r')), /^MSH\|/);
      peer.socket.end(oru('3'));
      await peer.readUntil('MSA|AA|3\r');
      assert.deepEqual(
        (await received.take(3)).map(({ envelope }) => String(envelope.bytes)),
        [oru('1'), UNFRAMED, oru('3')],
      );
    });

    it('delivers nothing of a message that a reset cut short', async () => {
      const { connect, store, delivered } = await inbound({ framing: 'none', messagePause: 60_000 });
      const peer = await connect();
      await peer.write(oru('1') + UNFRAMED.slice(0, -4));
      await peer.readUntil('MSA|AA|1\r');
      peer.reset();
      assert.equal((await firstError(store)).code, 'FRAME_CUT');
      await delivered(['1']);
    });

    it('sends with no frame', async () => {
      const { server, queue, outcomes } = await outbound({ framing: 'none', messagePause: 50 });
      await queue(UNFRAMED);
      const peer = await server.accept();
      assert.equal(String(await peer.readBytes(UNFRAMED.length)), UNFRAMED);
      await peer.write(ack('AA|U1'));
      assert.deepEqual(await outcomes(1), ['U1 ok']);
    });

    it('finds the same messages however the bytes are cut up', () => {
      const batch = `BHS|^~\\&|LAB\r${oru('4')}${oru('5')}BTS|2\r`;
      const parts = [
        `\xef\xbb\xbf${oru('1')}`,
        oru('2').trimEnd(),
        oru('big', { body: `${'x'.repeat(400)}\r` }),
        'MSH#!~\\&#A\n',
        batch,
      ];
      const stream = Buffer.from(parts.join(''), 'latin1');
      const property = fc.property(fc.array(fc.nat(stream.length), { maxLength: 300, size: 'max' }), (places) => {
        const found = [];
        const frame = ({ bytes, fault }) => found.push(fault?.code ?? bytes.toString('latin1'));
        const decoder = new UnframedDecoder(400, { frame });
        const edges = [0, ...places.sort((a, b) => a - b), stream.length];
        edges.slice(1).forEach((end, index) => decoder.push(stream.subarray(edges[index], end)));
        decoder.flush();
        assert.deepEqual(found, parts.with(2, 'MESSAGE_TOO_LARGE'));
      });
      fc.assert(property, { seed: 2575, numRuns: 100 });
    });
  });

  describe('HLLP', () => {
    const block = (version, data, size = data.length + 5) => `D${version}\r${data}${String(size).padStart(5, '0')}999`;

    it("answers with the peer's version, checks no size under 999, and passes over an empty block", async () => {
      const { connect, store } = await inbound({ framing: 'hllp', version: '2.5' });
      const peer = await connect();
      assert.match(await peer.exchange(block('21', oru('1'), 0)), /^D21\rMSH.*MSA\|AA\|1\r/s);
      await peer.writeFrame(block('21', ''));
      assert.match(await peer.exchange(block('21', oru('2'))), /MSA\|AA\|2\r/);
      assert.deepEqual(await store.errors(), []);
    });

    it('sends version 23, and waits for the ACK after an empty block', async () => {
      const { server, queue, outcomes, warnings } = await outbound({ framing: 'hllp', version: '2.5' });
      await queue(oru('1'));
      const peer = await server.accept();
      assert.match(await peer.readText(), /^D23\rMSH/);
      for (const data of ['', ack('AA|1')]) await peer.writeFrame(block('23', data));
      assert.deepEqual([await outcomes(1), warnings.all], [['1 ok'], []]);
    });
  });
});

const assert = require('node:assert/strict');
const { setTimeout: sleep } = require('node:timers/promises');
const fc = require('fast-check');
const { eventually, mllp } = require('../../support');
const { field, msaOf, oru } = require('../../support/messages');
const { closeAll, expectNoMoreReplies, inbound, listen } = require('./support');

describe('an inbound link and a sender that misbehaves', () => {
  afterEach(closeAll);

  it('reads a frame that is split at any byte, inside a multi-byte character too', async () => {
    const { connect, received } = await inbound({ duplicateWindow: 0 });
    const text = oru('1', { 18: 'UNICODE UTF-8', body: 'NTE|1||Zoë 山田 🧪\r' });
    const frame = mllp(text);
    const peer = await connect();
    for (let at = 1; at < frame.length; at++) {
      await peer.write(frame.subarray(0, at));
      await sleep(1);
      await peer.write(frame.subarray(at));
      assert.equal(msaOf(await peer.readText()), 'AA|1');
      assert.equal((await received.next()).envelope.message.toString(), text);
    }
  });

  it('answers several frames of one read in order, with noise between them', async () => {
    const { connect, delivered, warnings } = await inbound();
    const peer = await connect();
    const ids = Array.from({ length: 100 }, (_, index) => `m${index}`);
    await peer.write(Buffer.concat(ids.flatMap((id) => [Buffer.from('\r\n\0PING\x1c\r'), mllp(oru(id))])));
    for (const id of ids) assert.equal(msaOf(await peer.readText()), `AA|${id}`);
    await delivered(ids);
    assert.deepEqual(
      warnings.all.map(({ code }) => code),
      ['NOISE'],
    );
  });

  it('answers a sender that closes its half of the connection after writing', async () => {
    const peer = await (await inbound()).connect();
    peer.socket.end(Buffer.concat([mllp(oru('1')), mllp(oru('2'))]));
    assert.deepEqual([await peer.readText(), await peer.readText()].map(msaOf), ['AA|1', 'AA|2']);
    await peer.closed();
  });

  it('NAKs a half frame that is followed by silence, and hangs up', async () => {
    const { connect, store } = await inbound({ frameTimeout: 100 });
    const peer = await connect();
    await peer.write(mllp(oru('half')).subarray(0, 100));
    const nak = await peer.readText();
    assert.equal(msaOf(nak), 'AR|half');
    assert.match(nak, /not ended after 100 ms of silence/);
    await peer.closed();
    assert.deepEqual(await store.errors(), ['FRAME_TIMEOUT']);
  });

  it('delivers nothing of a message that a reset cut short, and takes it when it comes again', async () => {
    const { connect, delivered, warnings, link } = await inbound();
    const peer = await connect();
    await peer.write(Buffer.concat([mllp(oru('1')), mllp(oru('2')).subarray(0, 100)]));
    await peer.readText();
    peer.reset();
    assert.equal((await warnings.next()).code, 'FRAME_CUT');
    await eventually(() => link.status().peers.length === 0);
    assert.equal(msaOf(await (await connect()).exchange(oru('2'))), 'AA|2');
    await delivered(['1', '2']);
  });

  it('takes a 20 MB message', async () => {
    const { connect, received } = await inbound();
    const text = oru('big', { body: `OBX|2|ED|PDF||${'QUJD'.repeat(5 * 2 ** 20)}\r` });
    assert.equal(msaOf(await (await connect()).exchange(text)), 'AA|big');
    assert.ok((await received.next()).envelope.bytes.equals(Buffer.from(text)));
  });

  it('answers a message with a stray CR in a field', async () => {
    const { connect, received } = await inbound();
    const text = oru('1', { body: 'NTE|1||first line\rsecond line|x\r' });
    assert.equal(msaOf(await (await connect()).exchange(text)), 'AA|1');
    assert.equal((await received.next()).envelope.message.toString(), text);
  });

  it('NAKs what it cannot read, names the cause, and keeps the bytes', async () => {
    const { connect, store, refused } = await inbound();
    const nak = await (await connect()).exchange('PID|1||100045');
    assert.equal(field(nak, 'MSA-1'), 'AR');
    assert.match(nak, /MSH/);
    const [row] = await store.rows("state = 'error'");
    assert.equal(row.bytes.toString(), 'PID|1||100045');
    assert.equal((await refused.next()).id, row.id);
  });

  it('NAKs, and never accepts, while the store cannot write, with one alert each way', async () => {
    const { connect, store, delivered, alertCodes } = await inbound();
    const peer = await connect();
    const mend = await store.breakWrites();
    for (const id of ['1', '2', '3']) assert.equal(msaOf(await peer.exchange(oru(id))), `AR|${id}`);
    mend();
    assert.equal(msaOf(await peer.exchange(oru('1'))), 'AA|1');
    await delivered(['1']);
    assert.deepEqual(alertCodes(), ['STORE_FAILED', 'STORE_BACK']);
  });

  it('holds back a sender that takes no replies while the store cannot write', async () => {
    const { connect, store, delivered, alerts } = await inbound({ ackMode: 'none' });
    const peer = await connect();
    const mend = await store.breakWrites();
    await peer.write(Buffer.concat([mllp(oru('1')), mllp(oru('2'))]));
    await alerts.next();
    mend();
    await delivered(['1', '2']);
    assert.equal(peer.unread.length, 0);
  });

  it('says that its port is in use, once, and takes the port when it is free', async () => {
    const other = await listen();
    const { alerts, alertCodes, connect, reaches } = await inbound({ port: other.port, maxRetryDelay: 5 });
    assert.match((await alerts.next()).text, /the port is in use/);
    await sleep(50);
    await other.close();
    await reaches('listening');
    await expectNoMoreReplies(await connect());
    assert.deepEqual(alertCodes(), ['LINK_LOST', 'LINK_BACK']);
  });

  it('refuses a message past the size limit before it has all arrived, and goes on', async () => {
    const peer = await (await inbound({ maxMessageBytes: 1000 })).connect();
    await peer.write(`\x0b${oru('big', { body: 'x'.repeat(2000) })}`);
    const nak = await peer.readText();
    assert.equal(msaOf(nak), 'AR|big');
    assert.match(nak, /limit of 1000 bytes/);
    await peer.write('more\x1c\r');
    await expectNoMoreReplies(peer);
  });

  it('refuses the frame that takes all connections together past the buffer limit, and frees it', async () => {
    const { connect } = await inbound({ maxBufferedBytes: 10_000 });
    const [first, second] = [await connect(), await connect()];
    const start = (id) => `\x0b${oru(id, { body: 'x'.repeat(6000) })}`;
    await first.write(start('1'));
    await expectNoMoreReplies(second);
    assert.match(await second.write(start('2')).then(() => second.readText()), /MSA\|AR\|2.*10000 buffered bytes/s);
    await first.write('\x1c\r');
    assert.equal(msaOf(await first.readText()), 'AA|1');
    await second.write(`\x1c\r${start('2')}`);
    await sleep(20);
    await second.write('\x1c\r');
    assert.equal(msaOf(await second.readText()), 'AA|2');
  });

  it('stops reading from a sender that does not read its replies', async () => {
    const { connect, link } = await inbound();
    const peer = await connect();
    peer.socket.pause();
    // Replies echo the sender's name, so a long one soon fills the system's buffers.
    const total = 5000;
    for (let id = 0; id < total; id++) peer.socket.write(mllp(oru(`m${id}`, { sender: 'L'.repeat(7000) })));
    let accepted;
    await eventually(async () => {
      accepted = link.status().counts.accepted;
      await sleep(500);
      return accepted > 0 && accepted === link.status().counts.accepted;
    });
    assert.ok(accepted < total / 2, `${accepted} were accepted`);
    assert.ok(peer.socket.writableLength > 0);
    peer.socket.resume();
    await eventually(() => link.status().counts.accepted === total, { timeout: 50_000 });
  });

  for (const config of [
    {},
    { framing: 'hllp' },
    { ackMode: 'enhanced', sequence: true },
    { protocol: 'v3', ackMode: 'queued' },
  ]) {
    it(`survives arbitrary bytes with ${JSON.stringify(config)}`, async () => {
      const { connect, warnings, link } = await inbound(config);
      const piece = fc.oneof(
        fc.uint8Array().map((bytes) => Buffer.from(bytes)),
        fc
          .constantFrom(
            '\x0b',
            '\x1c\r',
            '\x1c\r\x0b',
            'MSH|^~\\&|',
            '|',
            '\r',
            'FHS|^~\\&\r',
            'MSA|AA|',
            '<a>',
            '\xff\xfe',
            'D25\r',
          )
          .map((text) => Buffer.from(text, 'latin1')),
        fc.constant(Buffer.from('\x1c\r\x0b')),
        fc.nat(150).map((length) => Buffer.from(`\x0b${oru('1').slice(0, length)}`)),
      );
      for (const pieces of fc.sample(fc.array(piece, { maxLength: 40, size: 'max' }), { seed: 2575, numRuns: 60 })) {
        const peer = await connect();
        peer.socket.end(Buffer.concat(pieces));
        await peer.closed();
      }
      assert.ok(link.status().counts.failed > 20);
      assert.deepEqual(
        warnings.all.filter(({ code }) => code === 'INTERNAL_ERROR'),
        [],
      );
      assert.ok((await (await connect()).exchange('x')).length > 0);
    });
  }
});

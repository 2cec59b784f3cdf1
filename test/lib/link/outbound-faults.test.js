const assert = require('node:assert/strict');
const { once } = require('node:events');
const net = require('node:net');
const { setTimeout: sleep } = require('node:timers/promises');
const { Worker } = require('node:worker_threads');
const { eventually, freePort, mllp } = require('../../support');
const { ack, field, oru } = require('../../support/messages');
const { closeAll, expectMessage, inbound, listen, outbound } = require('./support');

/** A loopback port whose listener never accepts and whose backlog is full, so that a connect hangs. */
async function hangingPort() {
  const code = `const server = require('net').createServer().listen({ host: '127.0.0.1', port: 0, backlog: 1 }, () => {
    require('worker_threads').parentPort.postMessage(server.address().port);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60000);
  })`;
  const worker = new Worker(code, { eval: true });
  const [port] = await once(worker, 'message');
  const fillers = Array.from({ length: 8 }, () => net.connect(port, '127.0.0.1').on('error', () => {}));
  await once(fillers[0], 'connect');
  const close = () => Promise.all([fillers.forEach((socket) => socket.destroy()), worker.terminate()]);
  return { port, close };
}

describe('an outbound link and a receiver that misbehaves', () => {
  afterEach(closeAll);

  it('sends one message at a time, in order, with CR segment ends and no BOM', async () => {
    const { server, queue, outcomes } = await outbound();
    await queue(`\ufeff${oru('1').replaceAll('\r', '\r\n')}`, oru('2'));
    const peer = await server.accept();
    assert.equal(await expectMessage(peer, '1', null), oru('1'));
    await sleep(50);
    assert.equal(peer.unread.length, 0);
    await peer.writeFrame(ack('AA|1'));
    await expectMessage(peer, '2', 'CA');
    assert.deepEqual(await outcomes(2), ['1 ok', '2 ok']);
  });

  it('resends on a fresh connection after a timeout, and credits the late ACK to nothing', async () => {
    const { server, queue, outcomes, alertCodes, warnings } = await outbound({ responseTimeout: 500 });
    await queue(oru('1'), oru('2'));
    const first = await server.accept();
    await expectMessage(first, '1', null);
    await first.closed();
    const second = await server.accept();
    await expectMessage(second, '1');
    await expectMessage(second, '2', null);
    await second.writeFrame(ack('AA|1'));
    assert.equal((await warnings.next()).code, 'STRAY_REPLY');
    await expectMessage(await server.accept(), '2');
    assert.deepEqual(await outcomes(2), ['1 ok', '2 ok']);
    assert.deepEqual(alertCodes(), ['LINK_LOST', 'LINK_BACK', 'LINK_LOST', 'LINK_BACK']);
  });

  it('reads an ACK that comes in pieces, after noise and a frame that is not HL7', async () => {
    const { server, queue, outcomes } = await outbound();
    await queue(oru('1'));
    const peer = await server.accept();
    await expectMessage(peer, '1', null);
    for (const byte of Buffer.concat([Buffer.from('hello'), mllp('OK'), mllp(ack('AA|1'))])) {
      await peer.write(Buffer.of(byte));
      await sleep(1);
    }
    assert.deepEqual(await outcomes(1), ['1 ok']);
  });

  it('takes a query response in place of an ACK', async () => {
    const { server, queue, results } = await outbound();
    await queue(oru('1'));
    const response = 'MSH|^~\\&|EHR||LAB||20260102||RSP^K22|9|P|2.5\rMSA|AA|1\rQAK|q|OK\rPID|1||100045\r';
    const peer = await server.accept();
    await peer.readText();
    await peer.writeFrame(response);
    const { reply, failure } = await results.next();
    assert.deepEqual([reply.toString(), failure], [response, undefined]);
  });

  it('goes on without an alert after the peer closed an idle connection', async () => {
    const { server, queue, outcomes, alertCodes } = await outbound({ retryDelay: 5000 });
    const first = await server.accept();
    first.end();
    await first.closed();
    await queue(oru('1'));
    await expectMessage(await server.accept(), '1');
    assert.deepEqual([await outcomes(1), alertCodes()], [['1 ok'], []]);
  });

  it('sends each message once to a peer that hangs up after every ACK', async () => {
    const seen = [];
    const onPeer = async (peer) => {
      seen.push(field(await peer.readText().catch(() => ''), 'MSH-10'));
      peer.socket.end(mllp(ack(`AA|${seen.at(-1)}`)));
    };
    const { queue, results, alertCodes } = await outbound({ port: (await listen({ onPeer })).port });
    const ids = Array.from({ length: 20 }, (_, index) => `m${index}`);
    await queue(...ids.map((id) => oru(id)));
    await results.take(ids.length);
    assert.deepEqual([seen.filter(Boolean), alertCodes()], [ids, []]);
  });

  it('gives up a connect that hangs, and says so', async () => {
    const { port, close } = await hangingPort();
    try {
      const { alerts } = await outbound({ port, connectTimeout: 200 });
      assert.match((await alerts.next()).text, /no answer within 200 ms/);
    } finally {
      await close();
    }
  });

  it('waits for a peer that is down, with one alert each way', async () => {
    const port = await freePort();
    const { queue, outcomes, alerts, alertCodes } = await outbound({ port, maxRetryDelay: 10 });
    await queue(oru('1'), oru('2'));
    assert.match((await alerts.next()).text, /nothing is listening/);
    await sleep(100);
    const peer = await (await listen({ port })).accept();
    await expectMessage(peer, '1');
    await expectMessage(peer, '2');
    assert.deepEqual(
      [await outcomes(2), alertCodes()],
      [
        ['1 ok', '2 ok'],
        ['LINK_LOST', 'LINK_BACK'],
      ],
    );
  });

  it('sends again after a reset in the middle of a 20 MB message', async () => {
    const { server, queue, outcomes } = await outbound();
    const first = await server.accept();
    first.socket.once('data', () => first.reset());
    const text = oru('big', { body: `NTE|1||${'x'.repeat(20 * 2 ** 20)}\r` });
    await queue(text);
    assert.ok((await expectMessage(await server.accept(), 'big')) === text);
    assert.deepEqual(await outcomes(1), ['big ok']);
  });

  it('resends a NAKed message three times, moves it to the error queue, and goes on', async () => {
    const { server, queue, outcomes, store } = await outbound();
    await queue(oru('1'), oru('2'));
    const peer = await server.accept();
    for (const code of ['AE', 'AR', 'CE']) await expectMessage(peer, '1', code);
    await peer.readText();
    await peer.writeFrame(ack('AR||cannot read it'));
    await expectMessage(peer, '2');
    assert.deepEqual(await outcomes(2), ['1 NAK_RECEIVED', '2 ok']);
    const [row] = await store.rows("state = 'error'");
    assert.deepEqual([row.attempts, JSON.parse(row.failure).detail], [3, 'cannot read it']);
  });

  it('keeps a message that is committed and then NAKed, and credits no second ACK to a namesake', async () => {
    const { server, queue, outcomes, store } = await outbound({ maxNaks: 0 });
    await queue(oru('1'), oru('2', { patient: 'first' }), oru('2', { patient: 'second' }));
    const peer = await server.accept();
    await expectMessage(peer, '1', 'CA');
    await expectMessage(peer, '2', 'CA');
    await expectMessage(peer, '2', 'AA');
    for (const msa of ['CR|2', 'AE|1']) await peer.writeFrame(ack(msa));
    assert.deepEqual((await outcomes(4)).sort(), ['1 NAK_RECEIVED', '1 ok', '2 NAK_RECEIVED', '2 ok']);
    assert.deepEqual(
      (await store.rows()).map(({ state }) => state),
      ['error', 'done', 'error'],
    );
  });

  it('does not send content that holds a framing byte', async () => {
    const { server, queue, outcomes } = await outbound();
    await queue(oru('1', { body: 'NTE|1||a\x1c\rNTE|2\r' }), oru('2'));
    await expectMessage(await server.accept(), '2');
    assert.deepEqual(await outcomes(2), ['1 FRAMING_BYTE_IN_CONTENT', '2 ok']);
  });

  it('does not send the next message until the last is marked sent', async () => {
    const { server, queue, outcomes, store, alerts } = await outbound();
    await queue(oru('1'), oru('2'));
    const peer = await server.accept();
    await expectMessage(peer, '1', null);
    const mend = await store.breakWrites();
    await peer.writeFrame(ack('AA|1'));
    assert.equal((await alerts.next()).code, 'STORE_FAILED');
    await sleep(100);
    assert.equal(peer.unread.length, 0);
    mend();
    await expectMessage(peer, '2');
    assert.deepEqual(await outcomes(2), ['1 ok', '2 ok']);
  });

  it('waits for the ACK of the message on the wire when it is stopped', async () => {
    const { server, queue, close, store } = await outbound();
    await queue(oru('1'), oru('2'));
    const peer = await server.accept();
    await expectMessage(peer, '1', null);
    const closed = close();
    await sleep(50);
    await peer.writeFrame(ack('AA|1'));
    await closed;
    assert.deepEqual(
      (await store.rows()).map(({ state }) => state),
      ['done', 'queued'],
    );
    assert.equal(peer.unread.length, 0);
  });

  describe('with a batch', () => {
    const BATCH = `BHS|^~\\&|LAB||||||||B7\r${oru('1')}${oru('2')}BTS|2\r`;
    const cases = {
      'a batch of ACKs': [[`BHS|^~\\&|EHR\r${ack('AA|1')}${ack('AA|2')}BTS|2\r`], 'ok'],
      'an empty batch, which lists no errors': [['BHS|^~\\&|EHR\rBTS|0\r'], 'ok'],
      'an ACK for each': [[ack('AA|1'), ack('AA|2')], 'ok'],
      'an ACK for the first alone': [[ack('AA|1')], 'BATCH_PARTLY_ACKNOWLEDGED'],
      'one ACK for the whole': [[ack('AA|B7')], 'ok'],
      'a batch that lists one error': [[`BHS|^~\\&|EHR\r${ack('AE|2')}BTS|1\r`], 'NAK_RECEIVED'],
      'a NAK and an ACK': [[ack('AE|1'), ack('AA|2')], 'NAK_RECEIVED'],
      'two ACKs for one message and a NAK for the other': [[ack('CA|1'), ack('AA|1'), ack('CR|2')], 'NAK_RECEIVED'],
      'an ACK and a NAK': [[ack('AA|1'), ack('AE|2')], 'NAK_RECEIVED'],
    };
    for (const [name, [replies, outcome]] of Object.entries(cases)) {
      it(`judges ${name}`, async () => {
        const { server, queue, outcomes } = await outbound({ responseTimeout: 1000 });
        await queue(BATCH);
        const peer = await server.accept();
        assert.equal(await peer.readText(), BATCH);
        for (const reply of replies) await peer.writeFrame(reply);
        assert.deepEqual(await outcomes(1), [`1 ${outcome}`]);
      });
    }
  });

  describe('with a request', () => {
    it('returns the reply, and a NAK without resending', async () => {
      const { server, request } = await outbound();
      const responses = Promise.all([request(oru('1')), request(oru('2'))]);
      const peer = await server.accept();
      await expectMessage(peer, '1', 'AE');
      await expectMessage(peer, '2');
      const summary = (await responses).map(({ reply, failure }) => [field(reply, 'MSA-1'), failure?.code]);
      assert.deepEqual(summary, [
        ['AE', 'NAK_RECEIVED'],
        ['AA', undefined],
      ]);
    });

    it("does not take another system's response for its reply", async () => {
      const { request, store } = await outbound({ port: await freePort() });
      const response = request(oru('1'), 1500);
      await (await (await inbound({}, { store })).connect()).exchange(ack('AA|1').replace('ACK^R01', 'ORR^O02'));
      assert.equal((await response).failure.code, 'REQUEST_TIMEOUT');
    });

    it('leaves nothing queued after its deadline, and says why it failed', async () => {
      const port = await freePort();
      const { request, queue, alerts } = await outbound({ port, maxRetryDelay: 10 });
      await alerts.next();
      assert.match((await request(oru('1'), 100)).failure.text, /No reply came within 100 ms.*nothing is listening/);
      await queue(oru('2'));
      await expectMessage(await (await listen({ port })).accept(), '2');
    });

    it('drops the connection of a request that timed out, so that its reply reaches no other', async () => {
      const { server, request } = await outbound();
      const first = await server.accept();
      const lapsed = request(oru('1'), 500);
      await expectMessage(first, '1', null);
      assert.equal((await lapsed).failure.code, 'REQUEST_TIMEOUT');
      await eventually(() => first.isClosed);
    });
  });
});

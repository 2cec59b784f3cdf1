const assert = require('node:assert/strict');
const { eventually, mllp } = require('../../support');
const { ack, field, msaOf, oru } = require('../../support/messages');
const { ANALYSER_QUERY, ANALYSER_RESULT, DSR, MONITOR_START, QCK, heartRate } = require('./field');
const { closeAll, expectMessage, expectNoMoreReplies, inbound, listen, twoWay } = require('./support');

const RATES = ['72', '140', '72', '72', '140'];
const ratesIn = async (received, count) =>
  (await received.take(count)).map(({ envelope }) => envelope.message.get('OBX-5'));
const dated = (time) => (value) => heartRate(value).replace('|||||||ORU', `|||||${time}||ORU`);

describe('devices', () => {
  afterEach(closeAll);

  describe('a monitor', () => {
    for (const [name, reading, config] of [
      ['no time', heartRate, {}],
      ['zeros for a time', dated('00000000000000'), {}],
      ['a date alone, and one control ID', dated('20260101'), {}],
      ['a time, on a link with no ACKs', dated('20260101080000'), { ackMode: 'none' }],
    ]) {
      it(`has every reading with ${name} delivered`, async () => {
        const { connect, received } = await inbound(config);
        await (await connect()).write(Buffer.concat(RATES.map((value) => mllp(reading(value)))));
        assert.deepEqual(await ratesIn(received, 5), RATES);
      });
    }

    it('at each of two beds has every reading delivered', async () => {
      const { connect, received } = await inbound();
      const beds = [await connect(), await connect()];
      for (const value of RATES) await Promise.all(beds.map((bed) => bed.exchange(heartRate(value))));
      assert.deepEqual(
        await ratesIn(received, 10),
        RATES.flatMap((value) => [value, value]),
      );
    });

    it('with a time or a date has its repeats dropped, and the first names the setting', async () => {
      const { connect, delivered, warnings } = await inbound();
      const peer = await connect();
      const [timed, dateOnly] = [oru('1'), oru('2', { 7: '20260101' })];
      for (const text of [timed, timed, dateOnly, dateOnly, oru('3')]) await peer.exchange(text);
      await delivered(['1', '2', '3']);
      assert.deepEqual(
        warnings.all.map(({ text }) => /duplicateWindow/.test(text)),
        [true],
      );
    });

    it('is started on each connection and kept alive, and its ACKs for that get no answer', async () => {
      const server = await listen();
      const own = {
        connectMessage: MONITOR_START.replaceAll('\r', '\n'),
        heartbeatMessage: '\\x05',
        heartbeatInterval: 20,
      };
      const { received, store } = await inbound({ role: 'client', port: server.port, ackMode: 'none', ...own });
      for (const value of ['72', '140']) {
        const monitor = await server.accept();
        assert.deepEqual(
          [await monitor.readText(), await monitor.readText(), await monitor.readText()],
          [MONITOR_START, '\x05', '\x05'],
        );
        monitor.socket.end(Buffer.concat([mllp(ack('AA|1203')), mllp(heartRate(value))]));
        assert.deepEqual(await ratesIn(received, 1), [value]);
      }
      assert.deepEqual(await store.errors(), []);
    });

    it('is started by a queued message, on the connection that the readings come back on', async () => {
      const server = await listen();
      const { queue, received } = await twoWay({ role: 'client', port: server.port, ackMode: 'none' });
      await queue(MONITOR_START);
      const monitor = await server.accept();
      assert.equal(await monitor.readText(), MONITOR_START);
      await monitor.write(Buffer.concat(RATES.map((value) => mllp(heartRate(value)))));
      assert.deepEqual([await ratesIn(received, 5), server.peers.length], [RATES, 1]);
    });
  });

  describe('an analyser', () => {
    for (const role of ['auto', 'client']) {
      it(`has its result taken while an order waits for its ACK, with role ${role}`, async () => {
        const server = role === 'client' ? await listen() : undefined;
        const link = await twoWay({ role, ...(server && { port: server.port }) });
        await link.queue(oru('32'), oru('33'));
        const analyser = await (server?.accept() ?? link.connect());
        await expectMessage(analyser, '32', null);
        assert.equal(msaOf(await analyser.exchange(ANALYSER_RESULT)), 'AA|32');
        assert.deepEqual(link.results.all, []);
        await analyser.writeFrame(ack('AA|32'));
        await expectMessage(analyser, '33');
        assert.deepEqual(await link.outcomes(2), ['32 ok', '33 ok']);
        assert.equal(String((await link.received.next()).envelope.bytes), ANALYSER_RESULT);
        await analyser.writeFrame(ack('AA|33'));
        await expectNoMoreReplies(analyser);
      });
    }

    it('crosses messages under MLLP release 2', async () => {
      const { connect, queue, outcomes, delivered } = await twoWay({ framing: 'mllp2' });
      await queue(oru('M1'));
      const analyser = await connect();
      await expectMessage(analyser, 'M1', null);
      assert.equal(await analyser.exchange(ANALYSER_RESULT), '\x06');
      assert.equal(msaOf(await analyser.exchange('\x06')), 'AA|32');
      await analyser.writeFrame('\x06');
      assert.equal(await analyser.exchange(ack('AA|M1')), '\x06');
      assert.deepEqual(await outcomes(1), ['M1 ok']);
      await delivered(['32']);
    });

    it("keeps its own code in MSH-16 of the flow's reply", async () => {
      const { connect, received } = await twoWay({}, { ackWhen: 'flow' });
      const reply = (await connect()).exchange(ANALYSER_RESULT);
      const built =
        'MSH|^~\\&|||CHEM|LAB|20260101080501||ACK^R01|32|P|2.3.1||||0||ASCII\rMSA|AA|32|Message accepted|||0\r';
      await (await received.next()).answer({ reply: built });
      assert.equal(await reply, built);
    });

    it('gets two replies to its query on its own connection, again if it repeats it, and may acknowledge them', async () => {
      const { connect, received, store } = await inbound({}, { ackWhen: 'flow' });
      const [analyser, namesake] = [await connect(), await connect()];
      await analyser.writeFrame(ANALYSER_QUERY);
      const query = await received.next();
      await namesake.writeFrame(ANALYSER_RESULT);
      await eventually(async () => (await store.rows()).length === 2);
      const answers = await Promise.all([QCK, DSR, DSR].map((reply) => query.answer({ reply, mayFollow: true })));
      assert.deepEqual(
        answers.map(({ sent }) => sent),
        [true, true, false],
      );
      assert.deepEqual([await analyser.readText(), await analyser.readText()], [QCK, DSR]);
      namesake.reset();
      await analyser.writeFrame(ack('AA|D1'));
      assert.deepEqual([await analyser.exchange(ANALYSER_QUERY), await analyser.readText()], [QCK, DSR]);
      assert.deepEqual(await store.errors(), []);
    });

    it('gets what was queued for its query after the reply to that, though another has connected since', async () => {
      const { connect, received, queue, queueFor, out } = await twoWay({}, { ackWhen: 'flow' });
      const analyser = await connect();
      await analyser.writeFrame(ANALYSER_QUERY);
      const query = await received.next();
      const newest = await connect();
      await eventually(() => out.status().peers.length === 2);
      await queueFor(query.id, DSR);
      await queue(oru('M1'));
      await query.answer({ reply: QCK });
      assert.deepEqual([await analyser.readText(), await expectMessage(analyser, 'D1')], [QCK, DSR]);
      await expectMessage(newest, 'M1');
    });

    it('answers a request while the flow holds its message', async () => {
      const { connect, received, request } = await twoWay({}, { ackWhen: 'flow' });
      const analyser = await connect();
      await analyser.writeFrame(ANALYSER_RESULT);
      const response = request(oru('Q1'), undefined, { sourceId: (await received.next()).id });
      await expectMessage(analyser, 'Q1');
      assert.equal(msaOf((await response).reply), 'AA|Q1');
    });

    it('is not taken for idle while it owes an application ACK', async () => {
      const { connect, queue, outcomes } = await twoWay({ ackMode: 'enhanced', idleTimeout: 300 });
      await queue(oru('M1', { 15: 'AL', 16: 'AL' }));
      const analyser = await connect();
      await expectMessage(analyser, 'M1', 'CA');
      await assert.rejects(analyser.closed({ timeout: 500 }));
      await analyser.writeFrame(ack('AA|M1'));
      assert.deepEqual(await outcomes(1), ['M1 ok']);
      await analyser.closed();
    });

    it('gets a NAK for a frame that is no HL7, which is kept', async () => {
      const { connect, store, out } = await twoWay();
      const analyser = await connect();
      await eventually(() => out.status().state === 'connected');
      assert.equal(field(await analyser.exchange('hello'), 'MSA-1'), 'AR');
      assert.equal((await store.errors()).length, 1);
    });

    it('goes on delivering results when the sending has stopped', async () => {
      const { connect, queue, out } = await twoWay({ maxNaks: 0, onMaxNak: 'exit' });
      const analyser = await connect();
      await queue(oru('M1'));
      await expectMessage(analyser, 'M1', 'AE');
      await eventually(() => out.status().state === 'exited');
      assert.equal(msaOf(await analyser.exchange(ANALYSER_RESULT)), 'AA|32');
      await analyser.writeFrame(ack('AA|M1'));
      await expectNoMoreReplies(analyser);
      await out.setHalt(undefined);
      await expectMessage(analyser, 'M1');
    });

    it('has the ACK for an order awaited before the receiver closes', async () => {
      const { connect, queue, close, outcomes } = await twoWay();
      const analyser = await connect();
      await queue(oru('M1'));
      await expectMessage(analyser, 'M1', null);
      const closed = close();
      await assert.rejects(analyser.closed({ timeout: 100 }));
      await analyser.writeFrame(ack('AA|M1'));
      await closed;
      assert.deepEqual(await outcomes(1), ['M1 ok']);
    });
  });

  describe('a sender with sequence numbers', () => {
    const HANDSHAKE = 'MSH|^~\\&|LAB|NORTH|EHR|SOUTH|20260102030405|||H|P|2.5|0\r';

    it('has its message taken after the handshake, on a connection for each message', async () => {
      const peer = await (await inbound({ sequence: true, connectionPerMessage: true })).connect();
      assert.equal(msaOf(await peer.exchange(HANDSHAKE)), 'AA|H|-1');
      assert.equal(msaOf(await peer.exchange(oru('M1', { 13: 1 }))), 'AA|M1|1');
      await peer.closed();
    });

    const MESSAGE = oru('M1', { 13: 1, 15: 'AL', 16: 'AL' });
    for (const [name, text] of [
      ['handshake', HANDSHAKE],
      ['repeat', MESSAGE],
    ]) {
      it(`gets a second reply that was waiting after its ${name}`, async () => {
        const { connect, received } = await inbound({ sequence: true, ackMode: 'enhanced' }, { manual: true });
        const first = await connect();
        await first.exchange(MESSAGE);
        first.end();
        await first.closed();
        await (await received.next()).answer({ outcome: 'success' });
        const second = await connect();
        assert.equal(field(await second.exchange(text), 'MSA-4'), '2');
        assert.equal(msaOf(await second.readText()), 'AA|M1');
      });
    }
  });
});

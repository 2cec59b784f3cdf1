const assert = require('node:assert/strict');
const { eventually } = require('../../support');
const { newPatient, v3, v3Ack, v3Summary } = require('../../support/messages');
const { closeAll, inbound, outbound } = require('./support');

const BROKEN = { code: 'FLOW_ERROR', text: 'The node "map" failed' };
const mode = (ackMode, more) => ({ protocol: 'v3', ackMode, ...more });
const poll = (id, from) => v3('MCCI_IN100001UV01', id, { from });
const next = async (peer) => v3Summary(await peer.readText());
const ask = async (peer, text) => v3Summary(await peer.exchange(text));
const nothingQueued = (store) => eventually(async () => (await store.rows("state = 'queued'")).length === 0);

describe('v3 links', () => {
  afterEach(closeAll);

  describe('inbound', () => {
    it('immediate: answers with 000004 over MLLP release 2, and replays it to a duplicate', async () => {
      const peer = await (await inbound({ protocol: 'v3', framing: 'mllp2' })).connect();
      const replies = [];
      for (let sent = 0; sent < 2; sent++) {
        assert.equal(await peer.exchange(newPatient('m1')), '\x06');
        replies.push(await peer.readText());
        await peer.writeFrame('\x06');
      }
      assert.equal(v3Summary(replies[0]), '000004 AA m1');
      assert.equal(replies[1], replies[0]);
    });

    it('refuses a wrong wrapper, truncated XML, a DOCTYPE and deep nesting, and goes on', async () => {
      const { connect, store } = await inbound(
        mode('immediate', { validateWrapper: true, processingCode: 'P', maxXmlDepth: 20 }),
      );
      const peer = await connect();
      assert.match(await peer.exchange(newPatient('m1').replace('code="P"', 'code="T"')), /code="AR".*NS202/s);
      assert.equal(await ask(peer, newPatient('m2').slice(0, -30)), '000004 AE m2');
      assert.match(await peer.exchange(`<!DOCTYPE a>${newPatient('m3')}`), /code="AE".*DOCTYPE/s);
      assert.match(
        await ask(peer, v3('PRPA_IN201301UV02', 'm4', { rest: '<a>'.repeat(30) + '</a>'.repeat(30) })),
        /^000004 AE/,
      );
      assert.equal(await ask(peer, newPatient('m5')), '000004 AA m5');
      assert.deepEqual((await store.errors()).slice(1), ['XML_MALFORMED', 'XML_DOCTYPE', 'XML_TOO_DEEP']);
    });

    it('answers UTF-16 in UTF-16', async () => {
      const peer = await (await inbound(mode('immediate'))).connect();
      await peer.writeFrame(Buffer.from(`\ufeff${newPatient('m1')}<!-- \u4e0b\u201c -->`, 'utf16le'));
      assert.equal(v3Summary((await peer.readFrame()).toString('utf16le')), '000004 AA m1');
    });

    it('deferred: keeps 000007, over a restart too, until the sender has answered it', async () => {
      const first = await inbound(mode('deferred'), { manual: true });
      const peer = await first.connect();
      assert.equal(await ask(peer, newPatient('m1')), '000006 CA m1');
      (await first.received.next()).delivery.finish(BROKEN);
      const unanswered = await peer.readText();
      assert.equal(v3Summary(unanswered), '000007 AE m1');
      await first.close();

      const again = await (await inbound(mode('deferred'), first)).connect();
      assert.equal(await ask(again, newPatient('m2')), '000006 CA m2');
      assert.equal(await again.readText(), unanswered);
      const second = await again.exchange(v3Ack('000008', 'CA', unanswered, { back: false }));
      assert.equal(v3Summary(second), '000007 AA m2');
      await again.writeFrame(v3Ack('000008', 'CA', second, { back: false }));
      await nothingQueued(first.store);
    });

    it('deferred: sends no 000006 where none is wanted, and a failure as 000007 then', async () => {
      const peer = await (await inbound(mode('deferred', { validateWrapper: true, processingCode: 'P' }))).connect();
      const wrong = (id, acceptAck) => newPatient(id, { acceptAck }).replace('code="P"', 'code="T"');
      assert.equal(await ask(peer, wrong('m1', 'NE')), '000007 AR m1');
      assert.equal(await ask(peer, wrong('m2', 'ER')), '000006 CR m2');
      assert.equal(await ask(peer, newPatient('m3', { acceptAck: 'ER' })), '000007 AA m3');
    });

    it('deferred: sends 000007 through the reply link until 000008 comes', async () => {
      const { server, store, id } = await outbound(mode('immediate', { responseTimeout: 500 }));
      await (await (await inbound(mode('deferred'), { store, replyLinkId: id })).connect()).exchange(newPatient('m1'));
      assert.equal(await next(await server.accept()), '000007 AA m1');
      const back = await server.accept();
      await back.writeFrame(v3Ack('000008', 'CA', await back.readText(), { back: false }));
      await nothingQueued(store);
      assert.deepEqual(await store.errors(), []);
    });

    it('deferred: follows sequence numbers', async () => {
      const peer = await (await inbound(mode('deferred', { sequence: true }), { manual: true })).connect();
      for (const [sequence, code, expected] of [
        [0, 'CA', -1],
        [5, 'CA', 5],
        [5, 'CE', 6],
        [0, 'CA', 6],
        [-1, 'CA', -1],
      ]) {
        const reply = await peer.exchange(newPatient('m', { sequence }));
        assert.equal(v3Summary(reply), `000006 ${code} m`);
        assert.match(reply, new RegExp(`<expectedSequenceNumber value="${expected}"`));
      }
    });

    it('queued: holds responses for each sender, oldest first, until each is confirmed', async () => {
      const { connect, store } = await inbound(mode('queued'));
      const peer = await connect();
      for (const id of ['m1', 'm2']) assert.equal(await ask(peer, newPatient(id)), `000006 CA ${id}`);
      await eventually(async () => (await store.rows("channel LIKE 'replies:%'")).length === 2);
      assert.match(await ask(peer, poll('other', '2.999.7')), /^100005/);
      const first = await peer.exchange(poll('p1'));
      assert.equal(v3Summary(first), '100002 AA m1');
      assert.match(first, /messageWaitingNumber value="1"/);
      assert.equal(await peer.exchange(poll('p2')), first);
      const second = await peer.exchange(v3Ack('100004', 'CA', first, { back: false }));
      assert.equal(v3Summary(second), '100002 AA m2');
      await peer.writeFrame(v3Ack('100003', 'CA', second, { back: false }));
      assert.match(await ask(peer, poll('p3')), /^100005/);
    });
  });

  describe('outbound', () => {
    const summaries = async (results, count) =>
      (await results.take(count)).map(({ reply, failure }) => `${v3Summary(reply)}${failure ? ' failed' : ''}`);

    it('immediate: takes 000004, or 000002, that names the message', async () => {
      const { server, queue, results } = await outbound(mode('immediate', { maxNaks: 0 }));
      await queue(newPatient('m1'), newPatient('m2'), newPatient('m3'));
      const peer = await server.accept();
      await peer.writeFrame(v3Ack('000004', 'AA', newPatient('other')));
      for (const [number, code] of [
        ['000004', 'AA'],
        ['000002', 'CA'],
        ['000004', 'AE'],
      ]) {
        await peer.writeFrame(v3Ack(number, code, await peer.readText()));
      }
      assert.deepEqual(await summaries(results, 3), ['000004 AA m1', '000002 CA m2', '000004 AE m3 failed']);
    });

    it('deferred: goes on after 000006, and answers 000007 on either connection with 000008', async () => {
      const { server, queue, results, store } = await outbound(mode('deferred'));
      await queue(newPatient('m1'), newPatient('m2'));
      const peer = await server.accept();
      for (let sent = 0; sent < 2; sent++) await peer.writeFrame(v3Ack('000006', 'CA', await peer.readText()));
      assert.deepEqual(await summaries(results, 2), ['000006 CA m1', '000006 CA m2']);
      assert.match(await ask(peer, v3Ack('000007', 'AA', newPatient('m1'), { acceptAck: 'AL' })), /^000008 CA/);
      const back = await (await inbound(mode('immediate'), { store })).connect();
      assert.match(await ask(back, v3Ack('000007', 'AE', newPatient('m2'), { acceptAck: 'AL' })), /^000008 CA/);
      assert.deepEqual(await summaries(results, 2), ['000007 AA m1', '000007 AE m2 failed']);
      assert.deepEqual(await store.errors(), ['NAK_RECEIVED']);
    });

    it('deferred: numbers its messages', async () => {
      const { server, queue, results } = await outbound(mode('deferred', { sequence: true }));
      await queue(newPatient('m1'), newPatient('m2'));
      const peer = await server.accept();
      for (const [sent, replied] of [
        [0, 30],
        [30, 30],
        [31, 31],
      ]) {
        const text = await peer.readText();
        assert.match(text, new RegExp(`<sequenceNumber value="${sent}"`));
        await peer.writeFrame(v3Ack('000006', 'CA', text, { inner: `<expectedSequenceNumber value="${replied}"/>` }));
      }
      assert.deepEqual(await summaries(results, 2), ['000006 CA m1', '000006 CA m2']);
    });

    it('queued: polls for responses, and confirms each only once it is stored', async () => {
      const { server, queue, results, store } = await outbound(mode('queued', { pollInterval: 50 }));
      await queue(newPatient('m1'));
      const peer = await server.accept();
      await peer.writeFrame(v3Ack('000006', 'CA', await peer.readText()));
      const first = await peer.readText();
      assert.equal(v3Summary(first), '100001');
      assert.equal(await ask(peer, v3Ack('100005', 'CA', first)), '100001');
      const waiting = (count) => ({ inner: `<messageWaitingNumber value="${count}"/>` });
      assert.match(await ask(peer, v3Ack('100002', 'AA', newPatient('m1'), waiting(1))), /^100004 CA/);
      assert.equal((await store.rows('final_reply IS NOT NULL')).length, 1);
      assert.match(await ask(peer, v3Ack('100002', 'AA', newPatient('unknown'), waiting(0))), /^100003 CA/);
      assert.deepEqual(await summaries(results, 2), ['000006 CA m1', '100002 AA m1']);
      assert.deepEqual(await store.errors(), ['UNEXPECTED_ACK']);
    });

    for (const ackMode of ['deferred', 'queued']) {
      it(`${ackMode}: holds a request until its application response, between two of our links`, async () => {
        const { port } = await inbound(mode(ackMode, { framing: 'mllp2' }));
        const { request } = await outbound(mode(ackMode, { framing: 'mllp2', port, pollInterval: 50 }));
        const responses = await Promise.all(['m1', 'm2', 'm3'].map((id) => request(newPatient(id))));
        const number = ackMode === 'queued' ? '100002' : '000007';
        assert.deepEqual(
          responses.map(({ reply }) => v3Summary(reply)),
          ['m1', 'm2', 'm3'].map((id) => `${number} AA ${id}`),
        );
      });
    }
  });
});

const assert = require('node:assert/strict');
const { eventually, mllp } = require('../../support');
const { ack, field, msaOf, oru } = require('../../support/messages');
const { closeAll, expectNoMoreReplies, inbound } = require('./support');

const BROKEN = { code: 'FLOW_ERROR', text: 'The node "map" failed' };

describe('acknowledging inbound v2', () => {
  afterEach(closeAll);

  it('original: answers whatever MSH-15 and MSH-16 say, once the message is stored', async () => {
    const { connect, store } = await inbound({}, { manual: true });
    assert.equal(msaOf(await (await connect()).exchange(oru('1', { 15: 'NE', 16: 'NE' }))), 'AA|1');
    assert.deepEqual(
      (await store.rows()).map(({ state }) => state),
      ['queued'],
    );
  });

  it('commit: uses CA, CR for a wrong header, and CE when it cannot store', async () => {
    const { connect, store } = await inbound({ ackMode: 'commit', validateHeader: true, version: '2.5' });
    const peer = await connect();
    assert.equal(msaOf(await peer.exchange(oru('1'))), 'CA|1');
    assert.equal(msaOf(await peer.exchange(oru('2', { 12: '2.3' }))), 'CR|2');
    assert.equal((await store.errors()).length, 1);
    const mend = await store.breakWrites();
    assert.equal(msaOf(await peer.exchange(oru('3'))), 'CE|3');
    mend();
  });

  it('NAKs an ACK that nothing waits for', async () => {
    const { connect, store } = await inbound();
    assert.equal(field(await (await connect()).exchange(ack('AA|7')), 'MSA-1'), 'AR');
    assert.deepEqual(await store.errors(), ['UNEXPECTED_ACK']);
  });

  it('gives a duplicate the very reply that the first got, but takes a reused control ID as new', async () => {
    const { connect, delivered, refused } = await inbound();
    const first = await (await connect()).exchange(oru('1'));
    const peer = await connect();
    assert.equal(await peer.exchange(oru('1')), first);
    assert.equal((await refused.next()).error.code, 'DUPLICATE');
    assert.notEqual(await peer.exchange(oru('1', { patient: '2' })), first);
    await delivered(['1', '1']);
  });

  it('stores a batch whole or not at all, and answers with a batch', async () => {
    const { connect, delivered, store } = await inbound();
    const peer = await connect();
    const batch = `FHS|^~\\&|LAB\rBHS|^~\\&|LAB\r${oru('1')}${oru('2')}BTS|2\rFTS|1\r`;
    const mend = await store.breakWrites();
    assert.deepEqual((await peer.exchange(batch)).match(/MSA\|\w+\|\d/g), ['MSA|AR|1', 'MSA|AR|2']);
    mend();
    assert.deepEqual(await store.rows(), []);
    assert.match(await peer.exchange(batch), /^FHS.*\rBHS.*MSA\|AA\|1\r.*MSA\|AA\|2\rBTS\|2\rFTS\|1\r$/s);
    await delivered(['1', '2']);
  });

  it('keeps order within a sender, and lets others pass one that is stuck', async () => {
    const { connect, delivered, received } = await inbound({}, { manual: true });
    const peer = await connect();
    for (const [id, sender] of [
      ['a1', 'A'],
      ['a2', 'A'],
      ['b1', 'B'],
    ])
      await peer.exchange(oru(id, { sender }));
    await delivered(['a1', 'b1']);
    received.all[0].delivery.finish();
    await delivered(['a1', 'b1', 'a2']);
  });

  it('keeps order by another key', async () => {
    const { connect, delivered } = await inbound({}, { manual: true, orderBy: 'PID-3.1' });
    const peer = await connect();
    for (const [id, patient] of [
      ['1', 'X'],
      ['2', 'X'],
      ['3', 'Y'],
    ])
      await peer.exchange(oru(id, { patient }));
    await delivered(['1', '3']);
  });

  describe('from the flow', () => {
    async function send(config, id = '1') {
      const link = await inbound(config, { ackWhen: 'flow' });
      const peer = await link.connect();
      await peer.writeFrame(oru(id));
      return { ...link, peer, one: await link.received.next() };
    }

    it('is positive when the flow finishes', async () => {
      const { peer, one } = await send();
      assert.equal(peer.unread.length, 0);
      one.delivery.finish();
      assert.equal(msaOf(await peer.readText()), 'AA|1');
    });

    it('is found in the store if the news of it was missed, and not before it is there', async () => {
      const { peer, one, store, link } = await send();
      const announceChange = () => store.run('setSequence', { channel: link.channel, sequence: 0 });
      const commit = store.driver.commit.bind(store.driver);
      store.driver.commit = async (...given) => {
        const committed = await commit(...given);
        return { ...committed, events: committed.events.filter(({ type }) => type !== 'answered') };
      };
      await announceChange();
      assert.equal((await one.answer({ outcome: 'error' })).sent, true);
      await announceChange();
      assert.equal(msaOf(await peer.readText()), 'AE|1');
    });

    it('is AE if it failed, and the resend is no duplicate and takes its place in the error queue', async () => {
      const { peer, one, store, received } = await send();
      one.delivery.finish({ ...BROKEN, detail: 'TESTER has no ward' });
      const nak = await peer.readText();
      assert.equal(msaOf(nak), 'AE|1');
      assert.doesNotMatch(nak, /TESTER/);
      assert.deepEqual(await store.errors(), ['FLOW_ERROR']);
      await peer.writeFrame(oru('1'));
      (await received.next()).delivery.finish();
      assert.equal(msaOf(await peer.readText()), 'AA|1');
      assert.deepEqual(
        (await store.rows()).map(({ state }) => state),
        ['resent', 'done'],
      );
    });

    it('is AR at the timeout, and a late answer is not sent', async () => {
      const { peer, one, received } = await send({ responseTimeout: 300 });
      await peer.writeFrame(oru('waiting'));
      assert.deepEqual([await peer.readText(), await peer.readText()].map(msaOf), ['AR|1', 'AR|waiting']);
      assert.equal((await one.answer({ outcome: 'success' })).sent, false);
      one.delivery.finish();
      await peer.writeFrame(oru('2'));
      assert.equal((await received.next()).envelope.header.controlId, '2');
    });

    it('is a ready reply, which a duplicate gets too', async () => {
      const { peer, one } = await send();
      await one.answer({ reply: `${ack('AA|other')}QAK|q|OK\r` });
      const reply = await peer.readText();
      assert.match(reply, /MSA\|AA\|1\rQAK\|q\|OK\r/);
      assert.equal(await peer.exchange(oru('1')), reply);
    });

    it('goes to a sender that reconnected and sent again while the flow was at work', async () => {
      const { peer, one, connect, refused, delivered } = await send();
      peer.reset();
      const again = await connect();
      await again.writeFrame(oru('1'));
      await refused.next();
      one.delivery.finish();
      assert.equal(msaOf(await again.readText()), 'AA|1');
      await delivered(['1']);
    });

    it('is AR for each message that a sender has written ahead when the flow is stopped', async () => {
      const { connect, received, close } = await inbound({}, { ackWhen: 'flow' });
      const peer = await connect();
      await peer.write(Buffer.concat([mllp(oru('1')), mllp(oru('2'))]));
      await received.next();
      await close();
      assert.deepEqual([await peer.readText(), await peer.readText()].map(msaOf), ['AR|1', 'AR|2']);
    });

    it('is AR if the flow is stopped first, and the message is then not delivered again', async () => {
      const { peer, close, store, id } = await send();
      await close();
      assert.equal(msaOf(await peer.readText()), 'AR|1');
      const next = await inbound({}, { store, id });
      await expectNoMoreReplies(await next.connect());
      await next.delivered(['fence']);
    });
  });

  describe('enhanced', () => {
    const WHENS = ['AL', 'NE', 'ER', 'SU'];
    for (const accept of WHENS) {
      for (const application of WHENS) {
        it(`MSH-15 ${accept} and MSH-16 ${application}`, async () => {
          const config = { ackMode: 'enhanced', validateHeader: true, processingId: 'P' };
          const { connect, received, store } = await inbound(config, { manual: true });
          const peer = await connect();
          const expect = async (wanted, msa) => wanted && assert.equal(msaOf(await peer.readText()), msa);
          const asks = { 15: accept, 16: application };
          for (const [id, failure] of [
            ['good', undefined],
            ['bad', BROKEN],
          ]) {
            await peer.writeFrame(oru(id, asks));
            await expect(['AL', 'SU'].includes(accept), `CA|${id}`);
            (await received.next()).delivery.finish(failure);
            await expect(['AL', failure ? 'ER' : 'SU'].includes(application), `${failure ? 'AE' : 'AA'}|${id}`);
          }
          await peer.writeFrame(oru('refused', { ...asks, 11: 'T' }));
          await expect(['AL', 'ER'].includes(accept), 'CR|refused');
          await eventually(async () => (await store.rows("state = 'queued'")).length === 0);
          await expectNoMoreReplies(peer);
        });
      }
    }

    it('stores all that a sender who wants no ACKs has written when the link stops', async () => {
      const { connect, received, close, store } = await inbound({ ackMode: 'enhanced' });
      const frames = Array.from({ length: 300 }, (_, id) =>
        mllp(oru(`m${id}`, { 15: 'NE', 16: 'NE', body: 'x'.repeat(500) })),
      );
      const peer = await connect();
      await peer.write(Buffer.concat(frames));
      await received.take(2);
      await close();
      assert.equal((await store.rows()).length, frames.length);
    });

    it('keeps an application ACK for a sender that has left, until it is back', async () => {
      const { connect, received, link } = await inbound({ ackMode: 'enhanced' }, { manual: true });
      const peer = await connect();
      await peer.exchange(oru('1', { 15: 'AL', 16: 'AL' }));
      peer.close();
      await eventually(() => link.status().peers.length === 0);
      await (await received.next()).answer({ outcome: 'error' });
      const again = await connect();
      assert.equal(msaOf(await again.exchange(oru('2', { 15: 'AL', 16: 'NE' }))), 'CA|2');
      const second = await again.readText();
      assert.equal(msaOf(second), 'AE|1');
      await again.writeFrame(ack(`CA|${field(second, 'MSH-10')}`));
      await expectNoMoreReplies(again);
    });

    it("answers each of a sender's connections with its own application ACK", async () => {
      const { connect, received } = await inbound({ ackMode: 'enhanced' }, { manual: true, perLane: 2 });
      const peers = [await connect(), await connect()];
      for (const [id, peer] of peers.entries()) await peer.exchange(oru(`m${id}`, { 15: 'AL', 16: 'AL' }));
      for (const { delivery } of await received.take(2)) delivery.finish();
      for (const [id, peer] of peers.entries()) assert.equal(msaOf(await peer.readText()), `AA|m${id}`);
    });
  });

  describe('delayed', () => {
    it('answers D at the sync and F from the flow, and both again for a duplicate', async () => {
      const { connect, received, store, delivered } = await inbound({ ackMode: 'delayed' }, { manual: true });
      const peer = await connect();
      assert.equal(msaOf(await peer.exchange(oru('1'))), 'AA|1||D');
      (await received.next()).delivery.finish();
      assert.equal(msaOf(await peer.readText()), 'AA|1||F');
      await eventually(async () => (await store.rows("state = 'queued'")).length === 0);
      assert.equal(msaOf(await peer.exchange(oru('1'))), 'AA|1||D');
      assert.equal(msaOf(await peer.readText()), 'AA|1||F');
      await delivered(['1']);
    });

    it("answers AR marked F when the flow takes too long, but not to those behind, and a resend with the flow's answer", async () => {
      const { connect, received, delivered, store } = await inbound(
        { ackMode: 'delayed', responseTimeout: 500 },
        { manual: true },
      );
      const peer = await connect();
      for (const id of ['1', '2']) await peer.exchange(oru(id));
      assert.equal(msaOf(await peer.readText()), 'AR|1||F');
      for (let count = 0; count < 2; count++) (await received.next()).delivery.finish();
      assert.equal(msaOf(await peer.readText()), 'AA|2||F');
      await eventually(async () => (await store.rows("state = 'queued'")).length === 0);
      assert.deepEqual([await peer.exchange(oru('1')), await peer.readText()].map(msaOf), ['AA|1||D', 'AA|1||F']);
      await delivered(['1', '2']);
    });

    it('hangs up only after F, where there is a connection per message', async () => {
      const peer = await (await inbound({ ackMode: 'delayed', connectionPerMessage: true })).connect();
      assert.deepEqual([await peer.exchange(oru('1')), await peer.readText()].map(msaOf), ['AA|1||D', 'AA|1||F']);
      await peer.closed();
    });
  });
});

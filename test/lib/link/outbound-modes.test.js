const assert = require('node:assert/strict');
const { setTimeout: sleep } = require('node:timers/promises');
const { eventually, mllp } = require('../../support');
const { ack, field, msaOf, oru } = require('../../support/messages');
const { closeAll, expectMessage, expectNoMoreReplies, inbound, outbound } = require('./support');

const BOTH = { 15: 'AL', 16: 'AL' };

describe('waiting for v2 acknowledgements', () => {
  afterEach(closeAll);

  it('none: waits for nothing', async () => {
    const { server, queue, outcomes } = await outbound({ ackMode: 'none' });
    await queue(oru('1'), oru('2'));
    assert.deepEqual(await outcomes(2), ['1 ok', '2 ok']);
    const peer = await server.accept();
    assert.deepEqual([await peer.readText(), await peer.readText()], [oru('1'), oru('2')]);
  });

  describe('enhanced', () => {
    const WHENS = ['AL', 'NE', 'ER', 'SU'];
    const sends = (when, good) => when === 'AL' || when === (good ? 'SU' : 'ER');

    /** A receiver that keeps to MSH-15 and MSH-16. `fails` names the stage at which it turns the message down. */
    async function outcomeOf(accept, application, fails) {
      const config = { ackMode: 'enhanced', responseTimeout: 700, applicationAckTimeout: 700, maxNaks: 0 };
      const { server, queue, results } = await outbound(config);
      await queue(oru('1', { 15: accept, 16: application }));
      const peer = await server.accept();
      await peer.readText();
      if (sends(accept, fails !== 'accept')) await peer.writeFrame(ack(fails === 'accept' ? 'CE|1' : 'CA|1'));
      if (fails !== 'accept' && sends(application, !fails)) await peer.writeFrame(ack(fails ? 'AE|1' : 'AA|1'));
      const { failure, reply } = await results.next();
      return [failure?.code ?? 'ok', reply ? field(reply, 'MSA-1') : ''].join(' ').trim();
    }

    for (const accept of WHENS) {
      for (const application of WHENS) {
        it(`MSH-15 ${accept} and MSH-16 ${application}`, async () => {
          const [good, refused, failed] = await Promise.all([
            outcomeOf(accept, application),
            accept !== 'NE' && outcomeOf(accept, application, 'accept'),
            application !== 'NE' && outcomeOf(accept, application, 'application'),
          ]);
          assert.equal(good, sends(application, true) ? 'ok AA' : sends(accept, true) ? 'ok CA' : 'ok');
          if (refused) assert.equal(refused, accept === 'SU' ? 'ACK_WITHHELD' : 'NAK_RECEIVED CE');
          if (failed)
            assert.match(failed, application === 'SU' ? /^(ACK_WITHHELD|NO_APPLICATION_ACK)/ : /^NAK_RECEIVED AE$/);
        });
      }
    }

    it('goes on after the accept ACK, and matches application ACKs in any order', async () => {
      const { server, queue, outcomes } = await outbound({ ackMode: 'enhanced' });
      await queue(oru('1', BOTH), oru('2', BOTH));
      const peer = await server.accept();
      await expectMessage(peer, '1', 'CA');
      await peer.readText();
      const asking = ack('AE|1', '|||AL|NE');
      await peer.write(Buffer.concat([mllp(ack('CA|2')), mllp(ack('AA|2')), mllp(asking)]));
      assert.deepEqual(await outcomes(2), ['2 ok', '1 NAK_RECEIVED']);
      assert.equal(msaOf(await peer.readText()), `CA|${field(asking, 'MSH-10')}`);
    });

    it("does not take an earlier message's application ACK for the answer to a later one with the same control ID", async () => {
      const { server, queue, results } = await outbound({ ackMode: 'enhanced' });
      await queue(oru('1', { ...BOTH, patient: 'first' }), oru('1', { ...BOTH, patient: 'second' }));
      const peer = await server.accept();
      await expectMessage(peer, '1', 'CA');
      await peer.readText();
      for (const msa of ['AE|1', 'CA|1', 'AA|1']) await peer.writeFrame(ack(msa));
      const summary = (await results.take(2)).map(({ message, failure }) => [message.patientId, failure?.code]);
      assert.deepEqual(summary, [
        ['first', 'NAK_RECEIVED'],
        ['second', undefined],
      ]);
    });

    it('matches an application ACK that arrives through another link, after a restart too', async () => {
      const first = await outbound({ ackMode: 'enhanced' });
      const { store, id } = first;
      await first.queue(oru('1', BOTH));
      await expectMessage(await first.server.accept(), '1', 'CA');
      await eventually(async () => (await store.rows("state = 'awaiting'")).length === 1);
      await first.close();
      const { outcomes, reaches } = await outbound({ ackMode: 'enhanced' }, { store, id });
      await reaches('connected');
      const back = await inbound({}, { store });
      const peer = await back.connect();
      assert.equal(field(await peer.exchange(ack('AA|1', '|||AL|NE')), 'MSA-1'), 'CA');
      assert.deepEqual(await outcomes(1), ['1 ok']);
      await expectNoMoreReplies(peer);
      await back.delivered(['fence']);
    });

    for (const accept of ['AL', 'NE']) {
      it(`takes an application ACK through another link while it is still waiting, with MSH-15 ${accept}`, async () => {
        const { server, queue, outcomes, store, results } = await outbound({ ackMode: 'enhanced' });
        await queue(oru('1', { 15: accept, 16: 'AL' }), oru('2'));
        const peer = await server.accept();
        await peer.readText();
        await (await (await inbound({}, { store })).connect()).writeFrame(ack('AA|1'));
        assert.deepEqual(await outcomes(1), ['1 ok']);
        if (accept === 'AL') await peer.writeFrame(ack('CA|1'));
        await expectMessage(peer, '2');
        assert.deepEqual([await outcomes(1), results.all.length], [['2 ok'], 2]);
      });
    }

    it('tells two destinations apart by the reply link, and refuses to guess without one', async () => {
      const one = await outbound({ ackMode: 'enhanced' });
      const { store } = one;
      const two = await outbound({ ackMode: 'enhanced' }, { store });
      for (const { queue, server } of [one, two]) {
        await queue(oru('1', BOTH));
        await expectMessage(await server.accept(), '1', 'CA');
      }
      await eventually(async () => (await store.rows("state = 'awaiting'")).length === 2);
      assert.match(await (await (await inbound({}, { store })).connect()).exchange(ack('AA|1')), /several links/);
      await (await (await inbound({}, { store, replyLinkId: two.id })).connect()).writeFrame(ack('AE|1'));
      assert.deepEqual([await two.outcomes(1), one.results.all], [['1 NAK_RECEIVED'], []]);
    });

    it("sends an inbound link's application ACKs through its reply link", async () => {
      const { server, store, id } = await outbound();
      const peer = await (await inbound({ ackMode: 'enhanced' }, { store, replyLinkId: id })).connect();
      for (const one of ['1', '2']) assert.equal(msaOf(await peer.exchange(oru(one, BOTH))), `CA|${one}`);
      const back = await server.accept();
      assert.deepEqual([await back.readText(), await back.readText()].map(msaOf), ['AA|1', 'AA|2']);
      await expectNoMoreReplies(peer);
    });
  });

  describe('delayed', () => {
    it('holds the queue from D until F, which may be an MCF', async () => {
      const { server, queue, results } = await outbound({ ackMode: 'delayed' });
      await queue(oru('1'), oru('2'));
      const peer = await server.accept();
      await peer.readText();
      await peer.writeFrame(ack('AA|1|||D'));
      await sleep(100);
      assert.deepEqual([peer.unread.length, results.all], [0, []]);
      await peer.writeFrame(ack('AA|1|||F').replace('ACK^R01', 'MCF'));
      assert.equal(msaOf((await results.next()).reply), 'AA|1||F');
      await expectMessage(peer, '2', null);
    });

    it('sends again after a negative D, a negative F, and no F', async () => {
      const { server, queue, outcomes, triggers } = await outbound({ ackMode: 'delayed', responseTimeout: 500 });
      await queue(oru('1'));
      const peer = await server.accept();
      for (const replies of [['AR|1|||D'], ['AA|1|||D', 'AE|1|||F'], ['AA|1|||D']]) {
        await expectMessage(peer, '1', null);
        for (const msa of replies) await peer.writeFrame(ack(msa));
      }
      await expectMessage(await server.accept(), '1');
      assert.deepEqual(await outcomes(1), ['1 ok']);
      assert.deepEqual(
        triggers.all.map(({ trigger }) => trigger),
        ['nak', 'nak', 'noResponse'],
      );
    });
  });
});

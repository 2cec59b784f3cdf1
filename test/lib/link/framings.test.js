const assert = require('node:assert/strict');
const { ack, field, msaOf, oru } = require('../../support/messages');
const { closeAll, expectMessage, inbound, outbound } = require('./support');

const [COMMIT, COMMIT_NAK] = ['\x06', '\x15'];

/** An HLLP block's content, between the markers. */
function block(data, { type = 'D', size = data.length + 5, sum } = {}) {
  const counted = `${type}23\r${data}`;
  sum ??= Buffer.from(counted).reduce((all, byte) => all ^ byte, 0x0b);
  return `${counted}${String(size).padStart(5, '0')}${String(sum).padStart(3, '0')}`;
}

async function readBlock(peer) {
  const text = await peer.readText();
  const data = text.slice(4, -8);
  assert.equal(text, block(data, { type: text[0] }));
  return text[0] === 'N' ? `N ${data}` : data;
}

describe('framings on the wire', () => {
  afterEach(closeAll);

  it('uses other framing bytes in both directions', async () => {
    const bytes = { startByte: 2, endDataByte: 3, endBlockByte: 4 };
    const sender = await (await inbound(bytes)).connect();
    await sender.write(`\x02${oru('1')}\x03\x04`);
    assert.equal((await sender.readUntil('\x03\x04')).toString('latin1', 0, 4), '\x02MSH');
    const { server, queue } = await outbound(bytes);
    await queue(oru('1'));
    assert.equal(String(await (await server.accept()).readUntil('\x03\x04')), `\x02${oru('1')}\x03\x04`);
  });

  describe('HLLP', () => {
    it('answers bad blocks with NAK blocks that give the reason, and a good one with the ACK', async () => {
      const { connect, delivered, store } = await inbound({ framing: 'hllp', maxMessageBytes: 500 });
      const peer = await connect();
      const bad = {
        X: block(oru('1'), { sum: 300 }),
        C: block(oru('1'), { size: 9 }),
        G: oru('1'),
        B: block('x'.repeat(600)),
      };
      for (const [reason, content] of Object.entries(bad)) {
        await peer.writeFrame(content);
        assert.equal(await readBlock(peer), `N ${reason}`);
      }
      await peer.writeFrame(block(oru('1')));
      const reply = await readBlock(peer);
      assert.equal(msaOf(reply), 'AA|1');
      await peer.writeFrame(block('X', { type: 'N' }));
      assert.equal(await readBlock(peer), reply);
      await delivered(['1']);
      assert.deepEqual(await store.errors(), ['BAD_BLOCK', 'BAD_BLOCK', 'MESSAGE_TOO_LARGE']);
    });

    it('retransmits after NAK blocks up to the limit, then on a fresh connection, and ignores a bad reply', async () => {
      const { server, queue, outcomes, alerts } = await outbound({ framing: 'hllp', maxFrameRetries: 2 });
      await queue(oru('1'));
      const first = await server.accept();
      for (let sent = 0; sent < 3; sent++) {
        assert.equal(await readBlock(first), oru('1'));
        await first.writeFrame(block('X', { type: 'N' }));
      }
      assert.match((await alerts.next()).text, /3 times with an HLLP NAK block, reason X/);
      const second = await server.accept();
      assert.equal(await readBlock(second), oru('1'));
      await second.writeFrame(block(ack('AE|1'), { sum: 300 }));
      await second.writeFrame(block(ack('AA|1')));
      assert.deepEqual(await outcomes(1), ['1 ok']);
    });

    it('carries sequence numbers and delayed ACKs', async () => {
      const peer = await (await inbound({ framing: 'hllp', sequence: true, ackMode: 'delayed' })).connect();
      await peer.writeFrame(block(oru('1', { 13: 9 })));
      assert.deepEqual([await readBlock(peer), await readBlock(peer)].map(msaOf), ['AA|1|9|D', 'AA|1||F']);
    });
  });

  describe('MLLP release 2', () => {
    it('commits after the sync and before the flow, repeats a refused ACK, and replays it to a duplicate', async () => {
      const { connect, received, store, delivered } = await inbound({ framing: 'mllp2' }, { ackWhen: 'flow' });
      const peer = await connect();
      await peer.writeFrame(oru('1'));
      assert.equal((await peer.readBytes(4)).toString('hex'), '0b061c0d');
      assert.equal((await store.rows()).length, 1);
      (await received.next()).delivery.finish();
      const reply = await peer.readText();
      assert.equal(msaOf(reply), 'AA|1');
      assert.equal(await peer.exchange(COMMIT_NAK), reply);
      await peer.writeFrame(COMMIT);
      assert.deepEqual([await peer.exchange(oru('1')), await peer.readText()], [COMMIT, reply]);
      await delivered(['1']);
    });

    it('answers with a commit NAK alone when it cannot store, and commits what it keeps but cannot read', async () => {
      const { connect, store } = await inbound({ framing: 'mllp2' });
      const peer = await connect();
      const mend = await store.breakWrites();
      await peer.writeFrame(oru('1'));
      assert.equal((await peer.readBytes(4)).toString('hex'), '0b151c0d');
      mend();
      assert.equal(await peer.exchange('nonsense'), COMMIT);
      assert.equal(field(await peer.readText(), 'MSA-1'), 'AR');
    });

    it('hangs up on a sender that does not commit the ACK', async () => {
      const { connect, warnings } = await inbound({ framing: 'mllp2', responseTimeout: 100 });
      const peer = await connect();
      await peer.writeFrame(oru('1'));
      await peer.closed();
      assert.equal((await warnings.next()).code, 'NO_COMMIT');
    });

    it('sends the second of two replies only once the first is committed', async () => {
      const peer = await (await inbound({ framing: 'mllp2', ackMode: 'enhanced' })).connect();
      assert.equal(await peer.exchange(oru('1', { 15: 'AL', 16: 'AL' })), COMMIT);
      assert.equal(msaOf(await peer.readText()), 'CA|1');
      assert.equal(msaOf(await peer.exchange(COMMIT_NAK)), 'CA|1');
      assert.equal(msaOf(await peer.exchange(COMMIT)), 'AA|1');
    });

    it('resends after commit NAKs up to the limit, and commits the ACK', async () => {
      const { server, queue, outcomes, alerts } = await outbound({ framing: 'mllp2', maxFrameRetries: 1 });
      await queue(oru('1'));
      const first = await server.accept();
      await expectMessage(first, '1', null);
      assert.equal(await first.exchange(COMMIT_NAK), oru('1'));
      await first.writeFrame(COMMIT_NAK);
      assert.match((await alerts.next()).text, /2 times with a commit NAK/);
      const second = await server.accept();
      await expectMessage(second, '1', null);
      await second.writeFrame(COMMIT);
      assert.equal(await second.exchange(ack('AA|1')), COMMIT);
      assert.deepEqual(await outcomes(1), ['1 ok']);
    });

    it('takes a missing commit for no response', async () => {
      const { server, queue, triggers } = await outbound({ framing: 'mllp2', responseTimeout: 200 });
      await queue(oru('1'));
      await expectMessage(await server.accept(), '1');
      const { trigger, error } = await triggers.next();
      assert.deepEqual([trigger, error.code], ['noResponse', 'NO_COMMIT']);
    });

    it('needs only the commit where there are no ACKs', async () => {
      const { server, queue, outcomes, results } = await outbound({ framing: 'mllp2', ackMode: 'none' });
      await queue(oru('1'));
      const peer = await server.accept();
      await expectMessage(peer, '1', null);
      assert.deepEqual(results.all, []);
      await peer.writeFrame(COMMIT);
      assert.deepEqual(await outcomes(1), ['1 ok']);
    });
  });
});

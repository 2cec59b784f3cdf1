const assert = require('node:assert/strict');
const { all } = require('../../../dist/lib/store/sql');
const { eventually, mllp } = require('../../support');
const { ack, field, oru } = require('../../support/messages');
const { ACK_EMPTY_MSA2, ACK_FIXED_MSA2, ACK_PLAIN, ACK_SHORT_HEADER, ANALYSER_RESULT, DSR, QCK } = require('./field');
const { closeAll, expectMessage, listen, outbound } = require('./support');

/** A link to a peer that writes `answer(controlId)` for each message, or hangs up if that is nothing. */
async function linkTo(answer, config) {
  const seen = [];
  const onPeer = async (peer) => {
    for (let text; (text = await peer.readText().catch(() => ''));) {
      if (text === '\x06') continue;
      seen.push(field(text, 'MSH-10'));
      const bytes = answer(seen.at(-1));
      if (bytes) peer.socket.write(bytes);
      else peer.end();
    }
  };
  return { seen, ...(await outbound({ port: (await listen({ onPeer })).port, ...config })) };
}

const attemptsIn = async (store) => (await store.rows(), store.other().drive(all('SELECT * FROM attempts')));
const codes = ({ all }) => all.map(({ code }) => code);

describe('an outbound link and a peer with odd replies', () => {
  afterEach(closeAll);

  const BATCH = `BHS|^~\\&|LAB\r${oru('M1')}${oru('M3')}BTS|2\r`;
  const LONG = '20260101-LAB-000000000042';
  for (const [name, message, reply] of [
    ['an empty MSA-2', oru('M1'), ACK_EMPTY_MSA2],
    ['a header that lacks a field', oru('M1'), ACK_SHORT_HEADER],
    ['no header', oru('M1'), 'MSA|AA|M1\r'],
    ['the first component of the control ID', oru('a^b'), ack('AA|a')],
    ['the first 20 characters of it', oru(LONG), ack(`AA|${LONG.slice(0, 20)}`)],
    ['it without its leading zeros', oru('0042'), ack('AA|42')],
    ['1, for an empty control ID', oru(''), ack('AA|1')],
    ['1, for a batch', BATCH, ack('AA|1')],
  ]) {
    it(`takes an ACK with ${name}, and warns`, async () => {
      const first = field(message, 'MSH-10');
      const { queue, outcomes, seen, warnings } = await linkTo((id) => mllp(id === 'M2' ? ack('AA|M2') : reply));
      await queue(message, oru('M2'));
      assert.deepEqual(await outcomes(2), [`${first} ok`, 'M2 ok']);
      assert.deepEqual([seen, codes(warnings)], [[first, 'M2'], ['REPLY_INFERRED']]);
    });
  }

  it('leaves the connection after an ACK that names nothing, so that a second one reaches no later message', async () => {
    const { server, queue, outcomes } = await outbound();
    await queue(oru('M1'), oru('M2'));
    const first = await server.accept();
    await expectMessage(first, 'M1', null);
    await first.writeFrame(ACK_EMPTY_MSA2);
    await expectMessage(await server.accept(), 'M2');
    assert.deepEqual([await outcomes(2), first.unread.length], [['M1 ok', 'M2 ok'], 0]);
  });

  for (const [name, earlier, code, late, next] of [
    ['an empty MSA-2 from a peer that names messages', 'M1', 'AA', 'AA|', 'M2'],
    ['an earlier control ID that begins the next one', 'MSG1', 'AA', 'AA|MSG1', 'MSG10'],
    ['a shortened ID that fits a message which was only committed', 'a^1', 'CA', 'AA|a', 'a^2'],
  ]) {
    it(`does not credit ${name}`, async () => {
      const { server, queue, outcomes } = await outbound({ maxNaks: 0 });
      await queue(oru(earlier), oru(next));
      const peer = await server.accept();
      await expectMessage(peer, earlier, code);
      await expectMessage(peer, next, null);
      await peer.write(Buffer.concat([mllp(ack(late)), mllp(ack(`AE|${next}`))]));
      assert.deepEqual(await outcomes(2), [`${earlier} ok`, `${next} NAK_RECEIVED`]);
    });
  }

  for (const [name, bytes, said, replyMatch] of [
    ['a fixed MSA-2', mllp(ACK_FIXED_MSA2), /names another control ID/, 'next'],
    ['a word', mllp('ACK'), /not HL7/, 'any'],
    ['a word with no frame', 'ACK', /3 bytes in no frame/, 'any'],
    ['an ACK with no frame', ACK_PLAIN, /an acknowledgement in no frame/, 'any'],
    ['a lone 0x06', '\x06', /in no frame/, 'any'],
    ['a release 2 commit', '\x0b\x06\x1c\r', /release 2 commit/, 'any'],
  ]) {
    it(`stops after three tries at ${name}, keeps it with each attempt, and names replyMatch`, async () => {
      const peers = [];
      const onPeer = async (peer) =>
        peer.readText().then(
          () => (peers.push(peer), peer.socket.end(bytes)),
          () => {},
        );
      const { queue, reaches, link, store } = await outbound({ port: (await listen({ onPeer })).port });
      await queue(oru('M1'), oru('M2'));
      await reaches('exited');
      assert.match(link.status().reason, new RegExp(`^unmatchedReply: .*${said.source}.*replyMatch to ${replyMatch}`));
      const content = String(bytes).replace('\x0b', '').replace('\x1c\r', '');
      assert.deepEqual(
        (await attemptsIn(store)).map(({ reply }) => String(reply)),
        [content, content, content],
      );
      assert.deepEqual([peers.length, (await store.rows()).map(({ state }) => state)], [3, ['queued', 'queued']]);
    });

    it(`delivers each message once on ${name}, with replyMatch ${replyMatch}`, async () => {
      const { queue, outcomes, seen } = await linkTo(() => bytes, { replyMatch });
      await queue(oru('M1'), oru('M2'));
      assert.deepEqual(
        [await outcomes(2), seen],
        [
          ['M1 ok', 'M2 ok'],
          ['M1', 'M2'],
        ],
      );
    });
  }

  it('stops after three tries too when the peer stays connected', async () => {
    const { queue, reaches, alerts } = await linkTo(() => mllp(ACK_FIXED_MSA2), { responseTimeout: 300 });
    await queue(oru('M1'));
    await reaches('exited');
    assert.match(alerts.all.at(-1).text, /unmatchedReply.*replyMatch/);
  });

  for (const [bytes, config] of [
    [mllp(ACK_FIXED_MSA2.replace('|AA|', '|AE|')), { replyMatch: 'next' }],
    [ACK_PLAIN.replace('|AA|', '|AE|'), { replyMatch: 'any' }],
    ['\x15', { replyMatch: 'any' }],
    [mllp('NACK'), { replyMatch: 'any', ackText: 'ACK' }],
    [mllp('\x02'), { replyMatch: 'any', nakText: '\\x02' }],
  ]) {
    it(`takes ${JSON.stringify(String(bytes).slice(-24))} for a NAK with ${JSON.stringify(config)}`, async () => {
      const { queue, outcomes } = await linkTo(() => bytes, { ...config, maxNaks: 0 });
      await queue(oru('M1'));
      assert.deepEqual(await outcomes(1), ['M1 NAK_RECEIVED']);
    });
  }

  it('keeps the ignored reply to a request that lapses', async () => {
    const { request, store } = await linkTo(() => mllp(ACK_FIXED_MSA2));
    assert.equal((await request(oru('M1'), 1000)).failure.code, 'REQUEST_TIMEOUT');
    assert.equal(String((await eventually(async () => (await attemptsIn(store))[0])).reply), ACK_FIXED_MSA2);
  });

  it('passes over a reply that holds neither text', async () => {
    const both = Buffer.concat([mllp('BUSY'), mllp('OK 1')]);
    const { queue, results } = await linkTo(() => both, { replyMatch: 'any', ackText: 'OK', nakText: 'ERROR' });
    await queue(oru('M1'));
    const { reply, failure } = await results.next();
    assert.deepEqual([String(reply), failure], ['OK 1', undefined]);
  });

  it('warns of a NAK on a link that waits for no reply', async () => {
    const { queue, warnings } = await linkTo((id) => mllp(ack(`AE|${id}`)), { ackMode: 'none' });
    await queue(oru('M1'));
    assert.match(JSON.stringify(await warnings.next()), /NAK_IGNORED.*answered with AE/);
  });

  for (const [name, answer, config, code] of [
    ['hangs up', undefined, {}, 'CONNECTION_LOST'],
    ['commit-NAKs', '\x0b\x15\x1c\r', { framing: 'mllp2', maxFrameRetries: 0 }, 'FRAME_REFUSED'],
  ]) {
    it(`fires a trigger when the peer ${name} on one message again and again`, async () => {
      const { queue, outcomes, seen, triggers } = await linkTo(() => answer, { ...config, onMaxHangUp: 'skip' });
      await queue(oru('M1'));
      assert.deepEqual([await outcomes(1), seen], [[`M1 ${code}`], ['M1', 'M1', 'M1']]);
      assert.deepEqual(
        triggers.all.map(({ trigger }) => trigger),
        ['maxHangUp'],
      );
    });
  }

  it('splits a batch if it is set to', async () => {
    const { server, queue, outcomes } = await outbound({ splitBatches: true });
    await queue(BATCH);
    const peer = await server.accept();
    assert.deepEqual([await expectMessage(peer, 'M1'), await expectMessage(peer, 'M3')], [oru('M1'), oru('M3')]);
    assert.deepEqual(await outcomes(2), ['M1 ok', 'M3 ok']);
  });

  it('puts a message that comes the wrong way in the error queue, and does not take it for the reply', async () => {
    const { server, queue, outcomes, store, id } = await outbound({ replyMatch: 'next' });
    await queue(oru('M1'));
    const peer = await server.accept();
    await expectMessage(peer, 'M1', null);
    await peer.writeFrame(ANALYSER_RESULT);
    const row = await eventually(async () => (await store.rows("state = 'error'"))[0]);
    assert.deepEqual(
      [String(row.bytes), row.channel, JSON.parse(row.failure).code],
      [ANALYSER_RESULT, `in:${id}`, 'WRONG_WAY'],
    );
    await peer.writeFrame(ack('AA|M1'));
    assert.deepEqual([await outcomes(1), peer.unread.length], [['M1 ok'], 0]);
  });

  for (const [name, replies] of [
    ['an ACK and then the response', [ack('AA|31'), DSR]],
    ['a QCK and then the response', [QCK, DSR]],
    ['the response alone', [DSR]],
    ['a QCK that found nothing', [QCK.replace('|OK', '|NF')]],
  ]) {
    it(`collects ${name} for a request`, async () => {
      const { server, request } = await outbound();
      const response = request(oru('31'), undefined, { waitFor: 'response' });
      const peer = await server.accept();
      await expectMessage(peer, '31', null);
      for (const reply of replies) await peer.writeFrame(reply);
      assert.equal(String((await response).reply), replies.at(-1));
    });
  }

  for (const config of [{ connectionPerMessage: true }, { idleTimeout: 30 }]) {
    it(`stays connected while an application ACK is owed, with ${JSON.stringify(config)}`, async () => {
      const { server, queue, outcomes } = await outbound({ ackMode: 'enhanced', ...config });
      await queue(oru('M1', { 15: 'AL', 16: 'AL' }));
      const peer = await server.accept();
      await expectMessage(peer, 'M1', 'CA');
      await assert.rejects(peer.closed({ timeout: 200 }));
      await peer.writeFrame(ack('AA|M1', '|||AL'));
      assert.equal(field(await peer.readText(), 'MSA-1'), 'CA');
      assert.deepEqual(await outcomes(1), ['M1 ok']);
      await peer.closed();
    });
  }
});

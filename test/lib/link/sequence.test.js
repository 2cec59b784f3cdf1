const assert = require('node:assert/strict');
const { ack, field, msaOf, oru } = require('../../support/messages');
const { closeAll, inbound, outbound } = require('./support');

const HIGHEST = 2_000_000_000;
const control = (number) => `MSH|^~\\&|LAB|NORTH|EHR|SOUTH|20260102030405|||c|P|2.5|${number}\r`;
const setNumber = ({ setup, channel }, sequence) => setup.store.run('setSequence', { channel, sequence });
const numberOf = async ({ setup, channel }) => (await setup.store.run('readChannel', { channel })).sequence;

describe('sequence numbers as receiver', () => {
  afterEach(closeAll);

  // prettier-ignore
  const TABLE = [
    // stored, MSH-13, MSA-1, MSA-4, stored after, delivered
    [0, -1, 'AA', -1, 0, false],
    [7, -1, 'AA', -1, 0, false],
    [0, 0, 'AA', -1, 0, false],
    [-1, 0, 'AA', -1, -1, false],
    [0, 41, 'AA', 41, 42, true],
    [-1, 41, 'AA', 41, 42, true],
    [7, 0, 'AA', 7, 7, false],
    [7, 7, 'AA', 7, 8, true],
    [7, 6, 'AR', 7, 7, false],
    [7, 2, 'AR', 7, 7, false],
    [7, 8, 'AR', 7, 7, false],
    [7, '7.5', 'AR', 7, 7, false],
    [7, -2, 'AR', 7, 7, false],
    [7, '', 'AR', 7, 7, false],
    [0, 'x', 'AR', -1, 0, false],
    [0, HIGHEST + 1, 'AR', -1, 0, false],
    [HIGHEST, HIGHEST, 'AA', HIGHEST, 1, true],
    [1, HIGHEST, 'AR', 1, 1, false],
  ];
  for (const [stored, number, code, replied, after, delivered] of TABLE) {
    it(`at ${stored}, answers "${number}" with ${code} and ${replied}`, async () => {
      const { link, connect, store } = await inbound({ sequence: true }, { manual: true });
      await setNumber(link, stored);
      const reply = await (
        await connect()
      ).exchange(number === 0 || number === -1 ? control(number) : oru('c', { 13: number }));
      assert.equal(msaOf(reply), `${code}|c|${replied}`);
      assert.deepEqual([await numberOf(link), (await store.rows("state = 'queued'")).length], [after, +delivered]);
    });
  }

  it('goes by the number before the bytes, and keeps only a real gap in the error queue', async () => {
    const { connect, store, refused } = await inbound({ sequence: true });
    const peer = await connect();
    await peer.exchange(oru('1', { 13: 1 }));
    assert.equal(msaOf(await peer.exchange(oru('1', { 13: 1 }))), 'AR|1|2');
    await peer.exchange(oru('5', { 13: 5 }));
    assert.deepEqual(
      refused.all.map(({ error }) => error.code),
      ['SEQUENCE_DUPLICATE', 'SEQUENCE_OUT_OF_ORDER'],
    );
    assert.deepEqual(await store.errors(), ['SEQUENCE_OUT_OF_ORDER']);
  });

  it('refuses a wrong number with CE in enhanced mode, whatever MSH-15 says', async () => {
    const peer = await (await inbound({ sequence: true, ackMode: 'enhanced' })).connect();
    assert.equal(msaOf(await peer.exchange(oru('1', { 13: 1, 15: 'NE', 16: 'NE' }))), 'CA|1|1');
    assert.equal(msaOf(await peer.exchange(oru('5', { 13: 5, 15: 'NE', 16: 'NE' }))), 'CE|5|2');
  });

  it('leaves the number alone for an exempt type, and when the message cannot be stored', async () => {
    const { link, connect, store } = await inbound({ sequence: true, sequenceExempt: 'QBP, NMD^N02' });
    await setNumber(link, 7);
    const peer = await connect();
    assert.equal(msaOf(await peer.exchange(oru('q', { 9: 'QBP^Q22' }))), 'AA|q');
    const mend = await store.breakWrites();
    assert.equal(field(await peer.exchange(oru('7', { 13: 7 })), 'MSA-1'), 'AR');
    mend();
    assert.equal(await numberOf(link), 7);
  });

  it("uses the number up with the flow's AA or AE, but not before, nor with AR", async () => {
    const { connect, received } = await inbound({ sequence: true }, { ackWhen: 'flow' });
    const [peer, other] = [await connect(), await connect()];
    for (const [number, outcome, msa] of [
      [1, 'success', 'AA|m|1'],
      [2, 'error', 'AE|m|2'],
      [3, 'reject', 'AR|m|3'],
      [3, 'success', 'AA|m|3'],
    ]) {
      await peer.writeFrame(oru('m', { 13: number }));
      const one = await received.next();
      if (number > 1) assert.equal(msaOf(await other.exchange(control(0))), `AA|c|${number}`);
      await one.answer({ outcome });
      one.delivery.finish();
      assert.equal(msaOf(await peer.readText()), msa);
    }
  });
});

describe('sequence numbers as sender', () => {
  afterEach(closeAll);

  /**
   * Each step is the number expected, then the reply's code and number; `cut` drops the connection unanswered.
   * The queue holds the messages a and b.
   */
  // prettier-ignore
  const SCRIPTS = {
    'starts at 1 where neither end has a number': [0, '0 AA -1, a1 AA 1, b2 AA 2'],
    'uses its own number where the receiver takes any': [7, '0 AA -1, a7 AA 7, b8 AA 8'],
    'goes on where both agree': [7, '0 AA 7, a7 AA 7, b8 AA 8'],
    "adopts the receiver's number where it has none": [0, '0 AA 40, a40 AA 40, b41 AA 41'],
    'completes the message whose ACK was lost': [7, '0 AA 7, a7 cut, 0 AA 8, b8 AA 8'],
    'sends again the message that was lost': [7, '0 AA 7, a7 cut, 0 AA 7, a7 AA 7, b8 AA 8'],
    'takes AR with the next number for a lost ACK': [7, '0 AA 7, a7 cut, 0 AA 7, a7 AR 8, b8 AA 8'],
    'resynchronises with -1 and restarts at 1': [-1, '-1 AA -1, a1 AA 1, b2 AA 2'],
    'resends with a new number after AE': [7, '0 AA 7, a7 AE 7, a8 AA 8, b9 AA 9'],
    'resends with the same number after AR': [7, '0 AA 7, a7 AR 7, a7 AA 7, b8 AA 8'],
    'gives the number of a skipped message to the next': [7, '0 AA 7, a7 AR 7, a7 AR 7, b7 AA 7', 'NAK_RECEIVED'],
    'tolerates AA with the next number': [7, '0 AA 7, a7 AA 8, b8 AA 9'],
    'wraps around through -1': [HIGHEST, `0 AA ${HIGHEST}, a${HIGHEST} AA ${HIGHEST}, -1 AA -1, b1 AA 1`],
    'wraps around after a lost ACK': [HIGHEST, `0 AA ${HIGHEST}, a${HIGHEST} cut, 0 AA 1, -1 AA -1, b1 AA 1`],
    'tries again if the start is refused': [7, '0 AR 7, cut, 0 AA 7, a7 AA 7, b8 AA 8'],
    'freezes if the receiver is behind at the start': [7, '0 AA 5', 'frozen'],
    'freezes if the receiver is ahead at the start': [7, '0 AA 9', 'frozen'],
    'freezes if the receiver is one ahead and nothing was sent': [7, '0 AA 8', 'frozen'],
    'freezes if the receiver gives no number': [7, '0 AA', 'frozen'],
    'freezes if -1 is answered with a number': [-1, '-1 AA 5', 'frozen'],
    'freezes on a number below its own': [7, '0 AA 7, a7 AR 5', 'frozen'],
    'freezes on AR with the next number for a message sent only once': [7, '0 AA 7, a7 AR 8', 'frozen'],
    'freezes on anything else': [7, '0 AA 7, a7 AA 12', 'frozen'],
  };

  async function play(server, script) {
    let peer;
    for (const step of script.split(', ')) {
      const [expected, code, number = ''] = step.split(' ');
      if (expected === 'cut') {
        peer = await peer.closed();
        continue;
      }
      peer ??= await server.accept();
      const text = await peer.readText();
      const id = field(text, 'MSH-10');
      assert.equal(`${text.includes('PID|') ? id : ''}${field(text, 'MSH-13')}`, expected, step);
      if (code === 'cut') peer = peer.reset();
      else await peer.writeFrame(ack(`${code}|${id}||${number}`));
    }
  }

  for (const [name, [stored, script, ending = 'ok']] of Object.entries(SCRIPTS)) {
    it(name, async () => {
      const { link, server, queue, outcomes, reaches, store } = await outbound({ sequence: true, maxNaks: 1 });
      await setNumber(link, stored);
      await queue(oru('a'), oru('b'));
      await play(server, script);
      if (ending !== 'frozen') return assert.deepEqual(await outcomes(2), [`a ${ending}`, 'b ok']);
      await reaches('frozen');
      assert.match(link.status().reason, /do not agree/);
      assert.equal((await store.rows("state = 'queued'")).length, 2);
    });
  }

  it('stays frozen over a restart, until the number is set and the link resumed', async () => {
    const first = await outbound({ sequence: true });
    await setNumber(first.link, 7);
    await first.queue(oru('a'));
    await play(first.server, '0 AA 20');
    await first.reaches('frozen');
    await first.close();
    const { link, server, reaches, outcomes } = await outbound({ sequence: true }, first);
    await reaches('frozen');
    await setNumber(link, 20);
    await link.setHalt(undefined);
    await play(server, '0 AA 20, a20 AA 20');
    assert.deepEqual(await outcomes(1), ['a ok']);
  });

  it('does not take a rejected message for delivered when a frozen link is resumed', async () => {
    const { link, server, queue, reaches, results } = await outbound({ sequence: true });
    await queue(oru('a'));
    await play(server, '0 AA 7, a7 AR 8');
    await reaches('frozen');
    await link.setHalt(undefined);
    await play(server, '0 AA 8');
    await reaches('frozen');
    assert.deepEqual(results.all, []);
  });

  it('still waits for F after a lost ACK in delayed mode', async () => {
    const { server, queue, outcomes } = await outbound({
      sequence: true,
      ackMode: 'delayed',
      applicationAckTimeout: 200,
    });
    await queue(oru('a'));
    await play(server, '0 AA 7, a7 cut, 0 AA 8');
    assert.deepEqual(await outcomes(1), ['a NO_APPLICATION_ACK']);
  });

  it('resynchronises while running, on the same connection', async () => {
    const { link, server, queue, results } = await outbound({ sequence: true });
    await queue(oru('a'));
    const played = play(server, '0 AA 5, a5 AA 5, -1 AA -1, b1 AA 1');
    await results.next();
    await setNumber(link, -1);
    await queue(oru('b'));
    await played;
    await results.next();
    assert.equal(await numberOf(link), 2);
  });
});

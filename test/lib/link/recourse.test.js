const assert = require('node:assert/strict');
const { TRIGGERS } = require('../../../dist/lib/link/recourse-table');
const { readLinkSettings } = require('../../../dist/lib/link/settings');
const { eventually, freePort } = require('../../support');
const { ack, field, oru } = require('../../support/messages');
const { closeAll, expectMessage, inbound, outbound } = require('./support');

/** How a receiver provokes each trigger: the settings, and what it does to each copy of the message. */
const OUTBOUND = {
  noResponse: [{ responseTimeout: 400 }, ['silence']],
  maxNoResponse: [{ responseTimeout: 400, onNoResponse: 'resend', maxNoResponse: 1 }, ['silence', 'silence']],
  unmatchedReply: [{ maxUnmatchedReplies: 0, responseTimeout: 400 }, ['other ID']],
  maxHangUp: [{ maxHangUps: 0 }, ['hang up']],
  maxFailedRead: [{ frameTimeout: 50, maxFailedReads: 2 }, ['half']],
  nak: [{ onMaxNak: 'exit' }, ['AE']],
  maxNak: [{ maxNaks: 1 }, ['AE', 'AR']],
  reject: [{ onMaxReject: 'exit' }, ['AR']],
  maxReject: [{ onReject: 'resend', maxRejects: 1, maxNaks: 1 }, ['AR', 'AE', 'AR']],
  invalidMessage: [{}, []],
};

/** How a sender provokes each trigger: the settings, and what it writes. */
const INBOUND = {
  maxFailedRead: [{ frameTimeout: 50, maxFailedReads: 2 }, ['\x0bMSH|']],
  maxNakSent: [
    { maxNaksSent: 1, validateHeader: true, processingId: 'T' },
    [`\x0b${oru('1')}\x1c\r`, `\x0b${oru('2')}\x1c\r`],
  ],
  maxCannedNakSent: [{ maxCannedNaksSent: 1 }, ['\x0bx\x1c\r', '\x0by\x1c\r']],
};

/** Reads the next message, answering the start of numbering on the way. */
async function nextMessage(peer) {
  const text = await peer.readText();
  if (field(text, 'MSH-13') !== '0') return { id: field(text, 'MSH-10'), number: field(text, 'MSH-13') };
  await peer.writeFrame(ack(`AA|${field(text, 'MSH-10')}||-1`));
  return nextMessage(peer);
}

/** Waits for the trigger, and answers it if it asks. */
async function fired({ triggers, link }, trigger, action, asked) {
  const found = await eventually(() => triggers.all.find((one) => one.trigger === trigger));
  assert.equal(found.action, asked ? 'ask' : action);
  if (asked) assert.ok(link.context.recourse.answer(action, found.question));
}

describe('recourse', () => {
  afterEach(closeAll);

  it('has a test for every trigger', () => {
    assert.deepEqual(Object.keys({ ...OUTBOUND, ...INBOUND }).sort(), Object.keys(TRIGGERS).sort());
  });

  for (const [trigger, { setting, actions }] of Object.entries(TRIGGERS)) {
    for (const [action, asked] of actions.flatMap((one) => [
      [one, false],
      [one, true],
    ])) {
      const title = `${trigger}: ${action}${asked ? ', when the flow says so' : ''}`;
      const chosen = { [setting]: asked ? 'ask' : action };

      if (OUTBOUND[trigger]) {
        it(`outbound ${title}`, async () => {
          const [config, steps] = OUTBOUND[trigger];
          const out = await outbound({ sequence: true, ...config, ...chosen });
          const peer = await out.server.accept();
          await out.queue(oru('a', { body: trigger === 'invalidMessage' ? 'NTE|1||\x0b.\r' : '' }), oru('b'));
          for (const step of steps) {
            const { id, number } = await nextMessage(peer);
            assert.equal(id, 'a');
            if (step === 'half') await peer.write('\x0bMSH|');
            else if (step === 'hang up') peer.end();
            else if (step === 'other ID') await peer.writeFrame(ack(`AA|z||${number}`));
            else if (step !== 'silence') await peer.writeFrame(ack(`${step}|a||${number}`));
          }
          await fired(out, trigger, action, asked);
          const staysOpen =
            action === 'resend' || (action === 'skip' && !['unmatchedReply', 'maxHangUp'].includes(trigger));
          if (!staysOpen) await peer.closed();
          if (action !== 'exit') {
            const { id } = await nextMessage(staysOpen ? peer : await out.server.accept());
            assert.equal(id, action === 'skip' ? 'b' : 'a');
          }
          if (action === 'exit') await out.reaches('exited');
          assert.equal((await out.store.errors()).length, action === 'skip' ? 1 : 0);
        });
      }

      if (INBOUND[trigger]) {
        it(`inbound ${title}`, async () => {
          const [config, writes] = INBOUND[trigger];
          const link = await inbound({ ...config, ...chosen });
          const peer = await link.connect();
          for (const bytes of writes) {
            assert.deepEqual(link.triggers.all, []);
            await peer.write(bytes);
            assert.equal(field(await peer.readText(), 'MSA-1'), 'AR');
          }
          await fired(link, trigger, action, asked);
          await peer.closed();
          await link.reaches(action === 'exit' ? 'exited' : 'listening');
        });
      }
    }
  }

  it('falls back when the flow does not answer in time, and refuses an answer that does not fit', async () => {
    const { server, queue, triggers, link, outcomes } = await outbound({
      onNak: 'ask',
      askTimeout: 300,
      askFallback: 'skip',
    });
    await queue(oru('a'));
    await expectMessage(await server.accept(), 'a', 'AE');
    const { question } = await triggers.next();
    assert.deepEqual(await outcomes(1), ['a NAK_RECEIVED']);
    assert.equal(link.context.recourse.answer('resend', question), false);

    const silent = await outbound({ onNoResponse: 'ask', responseTimeout: 50 });
    await silent.queue(oru('a'));
    await silent.triggers.next();
    assert.throws(() => silent.link.context.recourse.answer('resend'), /takes reset, exit, but not resend/);
  });

  it('counts only NAKs that are sent in a row', async () => {
    const { connect, triggers } = await inbound({ maxCannedNaksSent: 1 });
    const peer = await connect();
    for (const text of ['x', oru('1'), 'y', oru('2')]) await peer.exchange(text);
    assert.deepEqual(triggers.all, []);
  });

  it('stays exited over a restart, with its port closed, until it is resumed', async () => {
    const first = await inbound();
    await first.link.setHalt('exited', 'for the test');
    await first.close();
    const { link, reaches, connect, alertCodes, port } = await inbound({ port: first.port }, first);
    await reaches('exited');
    const other = await inbound({ port, maxRetryDelay: 5 });
    await other.reaches('listening');
    await other.close();
    await link.setHalt(undefined);
    assert.equal(field(await (await connect()).exchange(oru('1')), 'MSA-1'), 'AA');
    assert.deepEqual(alertCodes(), ['LINK_EXITED', 'LINK_RESUMED']);
  });

  it('skips the head message on request: while the peer is down, on the wire, and while suspended', async () => {
    const down = await outbound({ port: await freePort() });
    await down.queue(oru('a'), oru('b'));
    await down.reaches('down');
    await eventually(async () => (await down.link.command('skip', 1), down.results.all.length > 0));
    assert.deepEqual(await down.outcomes(1), ['a SKIPPED']);
    await down.link.setHalt('suspended');
    await down.link.command('skip');
    assert.deepEqual(await down.store.errors(), ['SKIPPED', 'SKIPPED']);

    const { server, queue, link } = await outbound();
    await queue(oru('a'), oru('b'));
    await expectMessage(await server.accept(), 'a', null);
    await link.command('skip');
    await expectMessage(await server.accept(), 'b');
  });

  it('resends on request without waiting for the back-off, and resets on request', async () => {
    const { server, queue, link, triggers } = await outbound({ retryDelay: 600_000 });
    await queue(oru('a'));
    const peer = await server.accept();
    await expectMessage(peer, 'a', 'AE');
    await triggers.next();
    await link.command('resend');
    await expectMessage(peer, 'a', null);
    await link.command('reset');
    await expectMessage(await server.accept(), 'a');
  });

  it('raises and clears alerts for a queue that is too deep or too old, and a feed that is silent', async () => {
    const { server, queue, alertCodes } = await outbound({
      alertQueueDepth: 1,
      alertQueueAge: 100,
      alertSilence: 2500,
    });
    await queue(oru('a'), oru('b'));
    await eventually(() => alertCodes().length === 3);
    assert.deepEqual(alertCodes().sort(), ['FEED_SILENT', 'QUEUE_TOO_DEEP', 'QUEUE_TOO_OLD']);
    const peer = await server.accept();
    for (const id of ['a', 'b']) await expectMessage(peer, id);
    await eventually(() =>
      ['FEED_BACK', 'QUEUE_AGE_OK', 'QUEUE_DEPTH_OK'].every((code) => alertCodes().includes(code)),
    );
  });

  it('refuses combinations that make no sense', () => {
    const refused = [
      [{ onNoResponse: 'resend' }, /needs sequence numbers/],
      [{ onNak: 'skip' }, /cannot both be skip/],
      [{ onReject: 'skip' }, /cannot both be skip/],
      [{ onNak: 'exit' }, /"onNak" must be one of/],
      [{ onMaxNakSent: 'ask', askFallback: 'skip' }, /no fallback/],
      [{ sequence: true, ackMode: 'none' }, /need acknowledgements/],
      [{ protocol: 'v3', sequence: true }, /deferred or queued/],
      [{ protocol: 'v3', ackMode: 'enhanced' }, /immediate, deferred, queued/],
      [{ startByte: 28 }, /must differ/],
    ];
    for (const [config, cause] of refused) assert.throws(() => readLinkSettings(config), cause);
  });
});

const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const { once } = require('node:events');
const { X509Certificate } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const tls = require('node:tls');
const { connectPeer, eventually, freePort, listenPeer, Peer, startNodeRed, tempDir } = require('../support');
const { certificate } = require('../support/certificates');
const { ack, field, msaOf, newPatient, oru, v3Summary } = require('../support/messages');
const { acknowledgingServer } = require('../support/traffic');

describe('the nodes of a link', () => {
  let red, port, server, tag;
  let tests = 0;
  const peers = [];

  before(async () => {
    const env = { FEED_PORT: String(await freePort()), FEED_MODE: 'commit' };
    red = await startNodeRed({ env, reuseThreads: true });
  });
  after(() => red.stop());
  beforeEach(async () => ([port, server, tag] = [await freePort(), await listenPeer(), `t${++tests}-`]));
  afterEach(async () => {
    for (const peer of peers.splice(0)) peer.close();
    await server.close();
  });

  // Ids get a prefix for each test, so that queues and probes do not carry over.
  const REFERENCES = ['id', 'link', 'tls', 'store', 'replyLink'];
  function deploy(...nodes) {
    const wired = nodes.flatMap(({ wires = [] }) => wires.flat());
    const probes = [...new Set(wired)]
      .filter((id) => !nodes.some((node) => node.id === id))
      .map((id) => ({ id, type: 'probe' }));
    const links = [
      { id: 'from', type: 'hl7-link', name: 'Lab', port },
      { id: 'to', type: 'hl7-link', name: 'EHR', port: server.port, retryDelay: 5 },
    ].map((link) => ({ ...link, ...nodes.find(({ id }) => id === link.id) }));
    const all = [...links, ...nodes.filter(({ type }) => type), ...probes].map((node) => ({
      ...node,
      ...Object.fromEntries(REFERENCES.filter((name) => node[name]).map((name) => [name, tag + node[name]])),
      ...(node.wires && { wires: node.wires.map((ids) => ids.map((id) => tag + id)) }),
    }));
    return red.deploy(all);
  }
  const next = (id) => red.probe(tag + id).next();
  const send = (id, msg) => red.send(tag + id, msg);
  const shows = (id, text) => eventually(() => red.status(tag + id)?.text === text, { what: `the status "${text}"` });
  const connect = async (to = port) => peers[peers.push(await connectPeer(to)) - 1];
  const mllpIn = (first, more) => ({
    id: 'in',
    type: 'hl7-mllp-in',
    link: 'from',
    wires: [[first], ['refused']],
    ...more,
  });
  const mllpOut = (more) => ({ id: 'out', type: 'hl7-mllp-out', link: 'to', wires: [['good'], ['bad']], ...more });
  const fn = (func, to) => ({ id: 'fn', type: 'function', func, outputs: 1, wires: [[to]] });
  const ackNode = (more) => ({ id: 'ack', type: 'hl7-ack', wires: [['acked']], ...more });
  const catchAll = { id: 'catch', type: 'catch', scope: null, wires: [['caught']] };

  describe('mllp in', () => {
    it('outputs the message with its facts, and duplicates and refusals with the reason', async () => {
      await deploy(mllpIn('seen'));
      await shows('in', 'listening');
      const peer = await connect();
      for (const text of [oru('1'), oru('1'), 'junk']) await peer.exchange(text);
      const { topic, payloadText, hl7 } = await next('seen');
      const { id, ticket, key, remote, ...facts } = hl7;
      assert.deepEqual([topic, payloadText, remote], ['ORU^R01', oru('1'), `127.0.0.1:${peer.socket.localPort}`]);
      assert.ok(id > 0 && ticket > 0);
      assert.match(key, /^[\w-]{14,}$/);
      const header = { version: '2.5', type: 'ORU', event: 'R01', controlId: '1', sender: 'LAB|NORTH' };
      assert.deepEqual(facts, { link: 'Lab', redelivered: false, warnings: [], ...header });
      assert.equal((await next('refused')).hl7.error.code, 'DUPLICATE');
      assert.equal((await next('refused')).payloadText, 'junk');
      await shows('in', 'connected');
    });

    for (const [output, encoding] of [
      ['text', 'utf8'],
      ['buffer', 'latin1'],
    ]) {
      it(`outputs ${output}, and relays its Latin-1 bytes unchanged`, async () => {
        await deploy(mllpIn('seen', { output }), { id: 'seen', type: 'probe', wires: [['out']] }, mllpOut());
        const text = oru('1', { 18: output === 'text' ? 'ASCII' : '8859/1', body: 'NTE|1||Zoë\r' });
        await (await connect()).exchange(Buffer.from(text, 'latin1'));
        assert.equal(Buffer.from((await next('seen')).payload).toString(encoding), text);
        assert.equal((await (await server.accept()).readFrame()).toString('latin1'), text);
      });
    }

    it('takes settings from the environment', async () => {
      await deploy(
        { id: 'from', port: '${FEED_PORT}', ackMode: '${FEED_MODE}' },
        mllpIn('seen'),
        fn('msg.payload = env.get("FEED_PORT"); return msg', 'port'),
      );
      await send('fn', {});
      assert.equal(msaOf(await (await connect(Number((await next('port')).payload))).exchange(oru('1'))), 'CA|1');
    });

    it('says what is wrong with its settings or its link', async () => {
      await deploy(
        mllpIn('seen'),
        mllpIn('seen', { id: 'twin' }),
        { id: 'to', port: 'many' },
        mllpOut(),
        { id: 'third', type: 'hl7-link' },
        mllpIn('seen', { id: 'keyed', link: 'third', orderBy: 'PID3' }),
      );
      for (const id of ['twin', 'out', 'keyed']) await shows(id, 'bad settings');
      for (const cause of [/already serves an mllp in node/, /"port" must be a whole number/, /"orderBy" is no path/])
        assert.match(red.log, cause);
    });

    it('shows a port in use', async () => {
      await deploy({ id: 'from', port: server.port }, mllpIn('seen'));
      await shows('in', 'port in use');
    });
  });

  describe('TLS through tls-config', () => {
    function files(pems) {
      const folder = tempDir();
      const write = ([name, pem]) => (fs.writeFileSync(path.join(folder, name), pem), [name, path.join(folder, name)]);
      return {
        id: 'tls',
        type: 'tls-config',
        verifyservercert: true,
        ...Object.fromEntries(Object.entries(pems).map(write)),
      };
    }

    it('trusts an authority in DER, in both directions', async () => {
      const authority = certificate('Test Authority');
      const { key, cert } = certificate('127.0.0.1', authority);
      await deploy(
        files({ key, cert, ca: new X509Certificate(authority.cert).raw }),
        { id: 'from', tls: 'tls', requireClientCert: true },
        { id: 'to', tls: 'tls', port },
        mllpIn('seen'),
        mllpOut(),
      );
      await send('out', { payload: oru('1') });
      assert.equal((await next('good')).hl7.ack.code, 'AA');
    });

    it('is mutual in both directions', async () => {
      const authority = certificate('Test Authority');
      const { key, cert } = certificate('127.0.0.1', authority);
      const pems = { key, cert, ca: authority.cert };
      await deploy(
        files(pems),
        { id: 'from', tls: 'tls', requireClientCert: true },
        { id: 'to', tls: 'tls', port },
        mllpIn('seen'),
        mllpOut(),
      );
      await send('out', { payload: oru('1') });
      assert.equal((await next('good')).hl7.ack.code, 'AA');
      const anonymous = new Peer(tls.connect({ host: '127.0.0.1', port, ca: authority.cert }));
      await anonymous.closed();
      await eventually(() => /TLS_NO_CERTIFICATE: Refused a connection from 127.0.0.1/.test(red.log));
    });

    it('stops the link if it is broken, and never falls back to plain text', async () => {
      const missing = { id: 'tls', type: 'tls-config', key: 'no-such.key', cert: 'no-such.pem', ca: '' };
      await deploy(missing, { id: 'from', tls: 'tls' }, { id: 'to', tls: 'tls' }, mllpIn('seen'), mllpOut(), catchAll);
      await shows('in', 'bad TLS settings');
      await send('out', { payload: oru('1') });
      assert.equal((await next('caught')).hl7.error.code, 'TLS_CONFIG');
      await (await listenPeer({ port })).close();
      assert.equal(server.peers.length, 0);
    });
  });

  describe('mllp out', () => {
    it("outputs the reply with the message's other properties, by the node that queued it", async () => {
      const odd =
        'msg.loop = {}; msg.loop.self = msg.loop; msg.bytes = Buffer.from("x"); msg.huge = "x".repeat(70000); msg.ward = { bed: [1] }; return msg';
      await deploy(
        { id: 'to', maxNaks: 0 },
        fn(odd, 'out'),
        mllpOut(),
        mllpOut({ id: 'other', wires: [['wrong'], ['other-bad']] }),
      );
      await send('fn', { payload: oru('1'), topic: 'mine' });
      const peer = await server.accept();
      await peer.readText();
      await send('other', { payload: Buffer.from(oru('2')) });
      await peer.exchange(ack('AA|1'));
      await peer.writeFrame(ack('AE|2|no such ward'));
      const good = await next('good');
      assert.deepEqual(
        [msaOf(good.payloadText), good.topic, good.ward, good.hl7.link],
        ['AA|1', 'mine', { bed: [1] }, 'EHR'],
      );
      assert.deepEqual([good.loop, good.bytes, good.huge], [undefined, undefined, undefined]);
      assert.match(red.log, /being over 65536 bytes: msg.huge/);
      const { hl7 } = await next('other-bad');
      assert.deepEqual([hl7.error.code, hl7.ack.text, hl7.controlId], ['NAK_RECEIVED', 'no such ward', '2']);
      assert.doesNotMatch(red.log, /no such ward/);
    });

    it('fails a payload that is no message, or has a character that cannot be written', async () => {
      await deploy(mllpOut(), catchAll);
      for (const payload of [42, oru('1', { 18: '8859/1', body: 'NTE|1||山\r' })]) {
        await send('out', { payload });
        const [bad, caught] = [await next('bad'), await next('caught')];
        assert.deepEqual([bad.payload, bad.hl7.error], [payload, caught.hl7.error]);
      }
      assert.ok(server.peers.every(({ unread }) => unread.length === 0));
    });

    it('shows a peer that is down, and what waits for it', async () => {
      await deploy({ id: 'to', port: await freePort() }, mllpOut());
      for (const id of ['1', '2']) await send('out', { payload: oru(id) });
      await shows('out', 'down (2)');
    });

    it("forwards the far system's own ACK or NAK, and AR if it is silent", async () => {
      await deploy(
        mllpIn('out', { ackWhen: 'flow' }),
        mllpOut({ mode: 'request', timeout: 1500, wires: [['ack'], ['ack']] }),
        ackNode(),
      );
      const [peer, far] = [await connect(), await server.accept()];
      for (const [id, code] of [
        ['1', 'AA'],
        ['2', 'AE'],
      ]) {
        await peer.writeFrame(oru(id));
        await far.readText();
        const reply = ack(`${code}|${id}|in its own words`);
        await far.writeFrame(reply);
        assert.equal(await peer.readText(), reply);
      }
      assert.equal(msaOf(await peer.exchange(oru('3'))), 'AR|3');
    });

    it('queues what each branch makes once, whichever branch is first after a redelivery', async () => {
      const branch = (id, timeout) => [
        { ...fn(`msg.payload.set('MSH-10', '${id}' + Math.random()); return msg`, `wait${id}`), id },
        { id: `wait${id}`, type: 'delay', pauseType: 'delay', timeout, timeoutUnits: 'milliseconds', wires: [['out']] },
      ];
      const flow = (a, b) => [
        mllpIn('a', { wires: [['a', 'b'], []] }),
        ...branch('a', a),
        ...branch('b', b),
        mllpOut(),
      ];
      const far = await acknowledgingServer();
      await deploy({ id: 'to', port: far.port }, ...flow(1, 600_000));
      await (await connect()).exchange(oru('1'));
      await next('good');
      await deploy({ id: 'to', port: far.port }, ...flow(100, 1));
      await next('good');
      await (await connect()).exchange(oru('2'));
      await red.probe(`${tag}good`).take(2);
      assert.deepEqual(
        far.ids().map((id) => id[0]),
        ['a', 'b', 'b', 'a'],
      );
      await far.close();
    });

    it("queues, after the flow's NAK and a resend, only what it had not queued", async () => {
      const func = `const part = (id) => ({ payload: msg.payload.clone().set('MSH-10', id) });
        if (msg.hl7.redelivered) node.send(part('a')); else node.error('The look-up failed', msg);
        return [[part('b'), ...(msg.hl7.redelivered ? [part('c')] : [])]]`;
      const far = await acknowledgingServer();
      await deploy({ id: 'to', port: far.port }, mllpIn('fn', { ackWhen: 'flow' }), fn(func, 'out'), mllpOut());
      const peer = await connect();
      assert.deepEqual([await peer.exchange(oru('1')), await peer.exchange(oru('1'))].map(msaOf), ['AE|1', 'AA|1']);
      await eventually(() => far.ids().includes('c'));
      assert.deepEqual(far.ids(), ['b', 'a', 'c']);
      await far.close();
    });

    it('outputs a reply that came during a deploy', async () => {
      await deploy(mllpOut());
      await send('out', { payload: oru('1') });
      const peer = await server.accept();
      await peer.readText();
      const logged = red.log.length;
      const deployed = deploy(mllpOut());
      await eventually(() => red.log.includes('Stopping flows', logged));
      await peer.writeFrame(ack('AA|1'));
      await deployed;
      assert.equal((await next('good')).hl7.controlId, '1');
    });

    it('lets a request that stands in for a failed one end in AA', async () => {
      const failing = mllpOut({ id: 'down', link: 'nowhere', mode: 'request', timeout: 50, wires: [[], ['out']] });
      const nowhere = { id: 'nowhere', type: 'hl7-link', port: await freePort() };
      await deploy(mllpIn('down', { ackWhen: 'flow' }), nowhere, failing, mllpOut({ mode: 'request' }));
      const reply = (await connect()).exchange(oru('1'));
      const far = await server.accept();
      await far.readText().then(() => far.writeFrame(ack('AA|1')));
      assert.equal(msaOf(await reply), 'AA|1');
    });

    it('warns that it drops messages while it is disabled', async () => {
      await deploy(mllpOut({ d: true, name: 'Paused' }));
      await eventually(() => /Paused\] The node is disabled/.test(red.log));
    });

    it('does not let a failed request end in AA', async () => {
      await deploy(mllpIn('out', { ackWhen: 'flow' }), mllpOut({ mode: 'request', timeout: 50 }));
      assert.equal(msaOf(await (await connect()).exchange(oru('1'))), 'AR|1');
    });
  });

  describe('ack', () => {
    it('turns an error and findings into ERR segments, and outputs the reply', async () => {
      const func =
        "msg.hl7.error = { code: 'NO_WARD', text: 'A|B' }; msg.hl7.findings = [{ severity: 'error', text: 'Missing', location: 'PID-8', code: '101' }]; msg.payload = null; return msg";
      await deploy(mllpIn('fn', { ackWhen: 'flow' }), fn(func, 'ack'), ackNode());
      const nak = await (await connect()).exchange(oru('1'));
      assert.equal(msaOf(nak), 'AE|1');
      assert.match(nak, /A\\F\\B/);
      assert.match(nak, /\rERR\|\|PID\^1\^8[^|]*\|101\^/);
      const { payloadText, hl7 } = await next('acked');
      assert.deepEqual([payloadText, hl7.ack.sent], [nak, true]);
    });

    it('sends a query response that a function made', async () => {
      const func =
        "return { payload: 'MSH|^~\\\\&|EHR||LAB||20260102||RSP^K22|9|P|2.5\\nMSA|AA|' + msg.hl7.controlId + '\\nQAK|q|NF' }";
      await deploy(mllpIn('fn', { ackWhen: 'flow' }), fn(func, 'ack'), ackNode());
      assert.match(await (await connect()).exchange(oru('1')), /RSP\^K22.*\rMSA\|AA\|1\rQAK\|q\|NF/);
    });

    it('answers v3', async () => {
      await deploy(
        { id: 'from', protocol: 'v3' },
        mllpIn('ack', { ackWhen: 'flow' }),
        ackNode({ answer: 'reject', text: 'Closed <today>' }),
      );
      const nak = await (await connect()).exchange(newPatient('m1'));
      assert.equal(v3Summary(nak), '000004 AR m1');
      assert.match(nak, /Closed &lt;today&gt;/);
    });

    it('builds a reply with no link, as its setting or the message says', async () => {
      await deploy(ackNode());
      for (const msg of [
        { payload: oru('1') },
        { payload: oru('2'), hl7: { ackCode: 'AR' } },
        { payload: 'junk', hl7: { error: 'Not HL7' } },
        { payload: newPatient('m1') },
      ])
        await send('ack', msg);
      const replies = await red.probe(`${tag}acked`).take(4);
      assert.deepEqual(
        replies.map(({ hl7 }) => `${hl7.ack.code} ${hl7.ack.sent}`),
        ['AA false', 'AR false', 'AE false', 'AA false'],
      );
      assert.equal(v3Summary(replies[3].payloadText), '000004 AA m1');
    });

    it('warns, and keeps the message in the error queue, when a NAK comes too late', async () => {
      await deploy(mllpIn('ack'), ackNode({ answer: 'error' }), {
        id: 'errors',
        type: 'hl7-queue-in',
        source: 'errors',
        link: 'from',
        wires: [['failed']],
      });
      assert.equal(msaOf(await (await connect()).exchange(oru('1'))), 'AA|1');
      assert.equal((await next('failed')).hl7.error.code, 'NAK_NOT_SENT');
      assert.match(red.log, /A NAK was not sent/);
    });
  });

  describe('sequence', () => {
    const sequence = (id, more) => ({ id, type: 'hl7-sequence', action: id, wires: [['number']], ...more });

    it("reads, sets and resynchronises a link's number", async () => {
      await deploy(
        { id: 'from', sequence: true },
        mllpIn('seen'),
        ...['read', 'set', 'resync'].map((id) => sequence(id, { link: 'from' })),
        catchAll,
      );
      const after = async (id, payload) => (await send(id, { payload }), (await next('number')).payload);
      assert.equal(await after('set', '41'), 41);
      assert.equal(msaOf(await (await connect()).exchange(oru('1', { 13: 41 }))), 'AA|1|41');
      assert.deepEqual([await after('read'), await after('resync')], [42, -1]);
      await send('set', { payload: 1.5 });
      assert.equal((await next('caught')).hl7.error.code, 'BAD_COMMAND');
    });

    it('sorts messages into in order, duplicate and out of order', async () => {
      await deploy(sequence('check', { wires: [['in-order'], ['duplicate'], ['out-of-order']] }));
      for (const [number, output] of [
        [5, 'in-order'],
        [6, 'in-order'],
        [6, 'duplicate'],
        [9, 'out-of-order'],
        ['', 'out-of-order'],
        [7, 'in-order'],
      ]) {
        await send('check', { payload: oru('m', { 13: number }) });
        assert.equal(field((await next(output)).payload, 'MSH-13'), String(number));
      }
    });

    it('stamps numbers, and the same one again on a message that is delivered again', async () => {
      const hold = { id: 'number', type: 'probe', wires: [['hold']] };
      const delay = (timeout) => ({
        id: 'hold',
        type: 'delay',
        pauseType: 'delay',
        timeout,
        timeoutUnits: 'milliseconds',
        wires: [[]],
      });
      await deploy(mllpIn('stamp'), sequence('stamp'), hold, delay(600_000));
      const peer = await connect();
      for (const id of ['a', 'b']) await peer.exchange(oru(id));
      await next('number');
      await deploy(mllpIn('stamp'), sequence('stamp'), hold, delay(1));
      const stamped = [await next('number'), await next('number')].map(({ payloadText }) => payloadText);
      assert.deepEqual(stamped, [oru('a', { 13: 1 }), oru('b', { 13: 2 })]);
    });
  });

  describe('recourse', () => {
    const recourse = (more) => ({ id: 'recourse', type: 'hl7-recourse', link: 'to', wires: [['event']], ...more });

    it('asks the flow, and does as it says', async () => {
      const func = "msg.payload = msg.payload.reply.get('MSA-3') === 'busy' ? 'resend' : 'skip'; return msg";
      await deploy(
        { id: 'to', onNak: 'ask' },
        mllpOut(),
        recourse({ emit: 'questions', wires: [['fn']] }),
        fn(func, 'recourse'),
      );
      await send('out', { payload: oru('1') });
      const peer = await server.accept();
      for (const reason of ['busy', 'bad']) await peer.readText().then(() => peer.writeFrame(ack(`AE|1|${reason}`)));
      assert.equal((await next('bad')).hl7.ack.text, 'bad');
    });

    it('does not skip the next message for a command that was made from an earlier trigger', async () => {
      await deploy({ id: 'to', maxNaks: 0 }, mllpOut(), recourse({ emit: 'triggers' }));
      for (const id of ['1', '2']) await send('out', { payload: oru(id) });
      const peer = await server.accept();
      await peer.readText().then(() => peer.writeFrame(ack('AE|1')));
      assert.equal(await peer.readText(), oru('2'));
      // All that a function's new object keeps of the trigger.
      await send('recourse', { payload: 'skip', _msgid: (await next('event'))._msgid });
      await send('recourse', { payload: 'reset' });
      assert.equal(await (await server.accept()).readText(), oru('2'));
    });

    it('emits alerts, and exits until resumed, over a restart of Node-RED too', async () => {
      await deploy(mllpOut(), recourse());
      await server.accept();
      await send('recourse', { payload: 'exit' });
      assert.equal((await next('event')).topic, 'LINK_EXITED');
      await send('out', { payload: oru('1') });
      await shows('out', 'exited (1)');
      await red.restart();
      assert.match((await next('event')).payload.text, /A flow asked for it/);
      assert.equal(server.peers.length, 1);
      await send('recourse', { payload: 'resume' });
      assert.equal(await (await server.accept()).readText(), oru('1'));
      assert.deepEqual((await next('event')).payload, {
        kind: 'alert',
        link: 'EHR',
        code: 'LINK_RESUMED',
        text: 'The link was resumed',
        recovered: true,
      });
    });
  });

  describe('queues', () => {
    const queueIn = (more) => ({ id: 'take', type: 'hl7-queue-in', queue: tag, wires: [['taken']], ...more });

    it('give back each kind of payload as it went in, in order, after a SIGKILL', async () => {
      const put = { id: 'put', type: 'hl7-queue-out', queue: tag, wires: [] };
      await deploy({ id: 'from', charset: '8859/2' }, mllpIn('put'), put);
      await (await connect()).exchange(Buffer.from(oru('1', { body: 'NTE|1||\xa3\xf3d\xbc\r' }), 'latin1'));
      await shows('put', '1 waiting');
      const payloads = ['Zoë', Buffer.of(0, 255), { beds: [1, 2] }];
      for (const payload of payloads) await send('put', { payload, ward: 'W' });
      await shows('put', '4 waiting');
      await red.kill();
      await red.start();
      await deploy(put, queueIn(), queueIn({ id: 'twin' }));
      const [message, ...others] = await red.probe(`${tag}taken`).take(4);
      assert.match(message.payloadText, /Łódź/);
      assert.deepEqual([message.hl7.link, message.hl7.controlId, message.hl7.redelivered], ['Lab', '1', false]);
      assert.deepEqual(
        others.map(({ payload, ward }) => [payload, ward]),
        payloads.map((payload) => [payload, 'W']),
      );
      assert.match(red.log, /QUEUE_IN_USE/);
    });

    it('do not follow what their own flow sends', async () => {
      const far = await acknowledgingServer();
      const inStore = { store: 'store' };
      const nodes = [
        { id: 'store', type: 'hl7-store', path: `${tag}.sqlite` },
        { id: 'from', ...inStore },
        { id: 'to', port: far.port, ...inStore },
      ];
      await deploy(...nodes, mllpIn('seen'), queueIn({ source: 'journal', ...inStore, wires: [['out']] }), mllpOut());
      const peer = await connect();
      for (const id of ['1', '2', '3']) await peer.exchange(oru(id)).then(() => next('good'));
      assert.deepEqual(far.ids(), ['1', '2', '3']);
      await far.close();
    });

    it("follow a link's journal, with each message's ACK, and miss nothing while not deployed", async () => {
      const follower = queueIn({ source: 'journal', link: 'from', output: 'text' });
      await deploy(mllpIn('seen'), follower);
      const first = await (await connect()).exchange(oru('1'));
      const { payload, hl7 } = await next('taken');
      assert.deepEqual([payload, hl7.reply, hl7.link, hl7.direction], [oru('1'), first, 'Lab', 'in']);
      await shows('take', '0 waiting');
      await deploy(mllpIn('seen'));
      await (await connect()).exchange(oru('2'));
      await red.probe(`${tag}seen`).take(2);
      await deploy(mllpIn('seen'), follower);
      assert.equal((await next('taken')).payload, oru('2'));
    });
  });
});

describe('a full disk', () => {
  it('gets senders a NAK and one alert, and costs no acknowledged message', async function () {
    if (process.platform !== 'linux') this.skip();
    const [port, destination] = [await freePort(), await acknowledgingServer()];
    const red = await startNodeRed({
      flows: [
        { id: 'from', type: 'hl7-link', port },
        { id: 'to', type: 'hl7-link', port: destination.port },
        { id: 'in', type: 'hl7-mllp-in', link: 'from', wires: [['out'], []] },
        { id: 'out', type: 'hl7-mllp-out', link: 'to', wires: [[], []] },
      ],
    });
    const limitFiles = (bytes) => execFileSync('prlimit', [`--pid=${red.pid}`, `--fsize=${bytes}:`]);
    const peer = await connectPeer(port);
    const codeFor = async (id) => field(await peer.exchange(oru(id)), 'MSA-1');
    assert.equal(await codeFor('1'), 'AA');
    limitFiles(1);
    assert.deepEqual([await codeFor('2'), await codeFor('3')], ['AR', 'AR']);
    await eventually(() => red.status('in').text === 'store failed');
    limitFiles('unlimited');
    assert.equal(await codeFor('4'), 'AA');
    await eventually(() => destination.ids().includes('4'));
    await Promise.all([red.stop(), destination.close(), once(peer.socket, 'close')]);
    assert.deepEqual(destination.ids(), ['1', '4']);
    assert.deepEqual(red.log.match(/STORE_(FAILED|BACK)/g), ['STORE_FAILED', 'STORE_BACK']);
  });
});

const assert = require('node:assert/strict');
const { once } = require('node:events');
const tls = require('node:tls');
const { eventually, freePort, Peer } = require('../../support');
const { certificate } = require('../../support/certificates');
const { msaOf, oru } = require('../../support/messages');
const { closeAll, connect, expectMessage, expectNoMoreReplies, inbound, listen, outbound } = require('./support');

describe('connections', () => {
  afterEach(closeAll);

  it('receives as a client, and dials again when the connection is lost', async () => {
    const server = await listen();
    const { delivered } = await inbound({ role: 'client', port: server.port });
    for (const id of ['1', '2']) {
      const peer = await server.accept();
      assert.equal(msaOf(await peer.exchange(oru(id))), `AA|${id}`);
      peer.reset();
    }
    await delivered(['1', '2']);
  });

  it('sends as a server, once a receiver connects', async () => {
    const port = await freePort();
    const { queue, outcomes, alerts } = await outbound({ role: 'server', port, responseTimeout: 1000 });
    await queue(oru('1'), oru('2'));
    assert.match((await alerts.next()).text, /no peer has connected/);
    const first = await connect(port);
    await expectMessage(first, '1');
    await expectMessage(first, '2', null);
    first.reset();
    await expectMessage(await connect(port), '2');
    assert.deepEqual(await outcomes(2), ['1 ok', '2 ok']);
  });

  for (const [config, allowed, cause] of [
    [{ dedicatedSession: true }, 1, /dedicated session/],
    [{ maxConnections: 2 }, 2, /limit of 2 connections/],
  ]) {
    it(`refuses a connection beyond ${JSON.stringify(config)}, until one leaves`, async () => {
      const link = await inbound(config);
      const peers = [];
      while (peers.length < allowed) peers.push(await link.connect());
      await (await link.connect()).closed();
      assert.match((await link.warnings.next()).text, cause);
      peers[0].close();
      await eventually(() => link.link.status().peers.length < allowed);
      await expectNoMoreReplies(await link.connect());
    });
  }

  it('refuses an address that is off the allow-list, and takes one in a range on it', async () => {
    const strict = await inbound({ allowList: '127.0.0.2, 127.1.0.0/16, ::1' });
    await (await strict.connect()).closed();
    assert.match((await strict.warnings.next()).text, /from 127\.0\.0\.1:\d+: its address is not on the allow-list/);
    await expectNoMoreReplies(await (await inbound({ allowList: '127.0.0.0/24' })).connect());
    await assert.rejects(inbound({ allowList: '127.0.0.0/33' }), /"allowList" must be/);
  });

  it('hangs up on an idle sender, after each message, or at the close notification', async () => {
    await (await (await inbound({ idleTimeout: 50 })).connect()).closed();
    const once = await (await inbound({ connectionPerMessage: true })).connect();
    await expectNoMoreReplies(once);
    await once.closed();
    const polite = await (await inbound({ closeNotification: 'QUIT' })).connect();
    await expectNoMoreReplies(polite);
    await polite.writeFrame('QUIT');
    await polite.closed();
    assert.equal(polite.unread.length, 0);
  });

  for (const config of [{ connectionPerMessage: true }, { idleTimeout: 50 }]) {
    it(`connects only for messages with ${JSON.stringify(config)}`, async () => {
      const { server, queue, reaches, alertCodes } = await outbound(config);
      for (const [index, id] of ['1', '2'].entries()) {
        await reaches('idle');
        assert.equal(server.peers.length, index);
        await queue(oru(id));
        const peer = await server.accept();
        await expectMessage(peer, id);
        await peer.closed();
      }
      assert.deepEqual(alertCodes(), []);
    });
  }

  it('exits when it runs out of connect or bind retries', async () => {
    const dialling = await outbound({ port: await freePort(), maxConnectRetries: 2 });
    const binding = await inbound({ port: (await listen()).port, maxBindRetries: 2 });
    for (const { reaches, link } of [dialling, binding]) {
      await reaches('exited');
      assert.match(link.status().reason, /after 2 retries/);
    }
  });

  describe('over TLS', () => {
    let ca, server, client, stranger, misnamed;
    before(() => {
      const authority = certificate('Test Authority');
      ca = authority.cert;
      [server, client, misnamed] = ['127.0.0.1', 'lab.example', 'other.example'].map((name) =>
        certificate(name, authority),
      );
      stranger = certificate('lab.example', certificate('Another Authority'));
    });

    async function connectSecurely({ port, reaches }, identity) {
      await reaches('listening');
      const peer = new Peer(tls.connect({ host: '127.0.0.1', port, ca, ...identity }));
      await once(peer.socket, 'secureConnect');
      return peer;
    }

    async function withSecureServer(options, use) {
      const peers = [];
      const secure = tls.createServer(options, (socket) => peers.push(new Peer(socket))).listen(0, '127.0.0.1');
      await once(secure, 'listening');
      try {
        await use(secure.address().port, peers);
      } finally {
        for (const peer of peers) peer.close();
        secure.close();
      }
    }

    it('receives, and does not answer plain text', async () => {
      const link = await inbound({}, { tls: server });
      const secure = await connectSecurely(link);
      await expectNoMoreReplies(secure);
      const plain = await link.connect();
      await plain.writeFrame(oru('1'));
      await plain.closed();
      assert.ok(!plain.unread.includes('MSA'));
      assert.equal((await link.warnings.next()).code, 'TLS_HANDSHAKE');
      secure.socket.end(`\x0b${oru('last')}\x1c\r`);
      assert.equal(msaOf(await secure.readText()), 'AA|last');
    });

    it('refuses a client with no certificate, and one from another authority, saying which', async () => {
      const link = await inbound({ requireClientCert: true }, { tls: { ...server, ca } });
      for (const [identity, cause] of [
        [{}, /sent no certificate/],
        [stranger, /authority that is not trusted/],
      ]) {
        const peer = await connectSecurely(link, identity);
        peer.socket.write(`\x0b${oru('1')}\x1c\r`);
        await peer.closed();
        assert.match((await link.warnings.next()).text, cause);
      }
      await expectNoMoreReplies(await connectSecurely(link, client));
      await link.delivered(['fence']);
    });

    it('sends with its own certificate', async () => {
      await withSecureServer({ ...server, ca, requestCert: true }, async (port, peers) => {
        const { queue, outcomes } = await outbound({ port }, { tls: { ...client, ca } });
        await queue(oru('1'));
        await expectMessage(await eventually(() => peers[0]), '1');
        assert.deepEqual(await outcomes(1), ['1 ok']);
      });
    });

    it('refuses a server with the wrong name, and one from another authority, saying which', async () => {
      for (const [identity, cause] of [
        [misnamed, /is for another name/],
        [stranger, /authority that is not trusted/],
      ]) {
        await withSecureServer(identity, async (port, peers) => {
          const { queue, alerts } = await outbound({ port, retryDelay: 500 }, { tls: { ca } });
          await queue(oru('1'));
          assert.match((await alerts.next()).text, cause);
          assert.ok(peers.every(({ unread }) => unread.length === 0));
        });
      }
    });

    it('says so when the server wants a certificate that it does not have', async () => {
      await withSecureServer({ ...server, ca, requestCert: true }, async (port) => {
        const { queue, link } = await outbound({ port }, { tls: { ca } });
        await queue(oru('1'));
        await eventually(() => /certificate required/.test(link.status().reason));
      });
    });

    it('does not start with a configuration that cannot work', async () => {
      await assert.rejects(inbound({}, { tls: { ca } }), /needs a certificate and a private key/);
      await assert.rejects(inbound({}, { tls: { ...server, key: client.key } }), /cannot be loaded/);
      await assert.rejects(inbound({ requireClientCert: true }, { tls: server }), /needs a CA certificate/);
      await assert.rejects(inbound({ requireClientCert: true }), /has no TLS configuration/);
      await assert.rejects(
        outbound({ port: await freePort() }, { tls: { ca: 'not a certificate' } }),
        /cannot be loaded/,
      );
    });
  });
});

// What must hold with any HL7 library at the other end of a link.
const assert = require('node:assert/strict');
const { once } = require('node:events');
const { connectPeer, eventually, freePort, SharedNodeRed } = require('../support');

/** For all the suites of a file. The root hook ends it after the last. */
const red = new SharedNodeRed();

const FAMILY_NAME = 'Müller-山田';
const LARGE_REPORT = 'Ärztlicher Befund. '.repeat(20_000).trim();

/** Both ends refuse a message whose control ID starts with BAD. The last segment has no CR, as the libraries write it. */
function result(controlId, { ackMode }, report = 'Negative') {
  const acks = ackMode === 'enhanced' ? '|||AL|AL' : '';
  return [
    `MSH|^~\\&|LAB|NORTH|EHR|NORTH|20260131080000||ORU^R01^ORU_R01|${controlId}|P|2.5.1${acks}`,
    `PID|1||100234^^^NORTH^MR||${FAMILY_NAME}^Ada||19800214|F`,
    `OBX|1|TX|REPORT||${report}||||||F`,
  ].join('\r');
}

const numbered = (prefix, count) => Array.from({ length: count }, (_, index) => `${prefix}${index + 1}`);

function inboundFlow(port, link) {
  const next = link.ackMode === 'enhanced' ? ['hold', 'held'] : ['check'];
  const func = `if (!msg.hl7.controlId.startsWith('BAD')) return msg;
    msg.hl7.error = { code: 'UNKNOWN_PATIENT', text: 'Unknown patient' };
    return [null, msg];`;
  return [
    { id: 'link', type: 'hl7-link', port, ...link },
    { id: 'in', type: 'hl7-mllp-in', link: 'link', ackWhen: 'flow', wires: [next, []] },
    { id: 'hold', type: 'delay', pauseType: 'delay', timeout: 1, timeoutUnits: 'hours', wires: [['check']] },
    { id: 'held', type: 'probe' },
    { id: 'check', type: 'function', func, outputs: 2, wires: [['received'], ['nak']] },
    { id: 'nak', type: 'hl7-ack' },
    { id: 'received', type: 'probe' },
  ];
}

function outboundFlow(port, link) {
  return [
    { id: 'link', type: 'hl7-link', port, retryDelay: 10, maxRetryDelay: 100, ...link },
    { id: 'out', type: 'hl7-mllp-out', link: 'link', wires: [['acknowledged'], ['failed']] },
    { id: 'acknowledged', type: 'probe' },
    { id: 'failed', type: 'probe' },
  ];
}

/**
 * `send(port, texts, onCommit)` resolves to each reply's `{ code, target, reason }`, as the library itself reads them.
 * In enhanced mode the flow holds each message until the client has read its CA and called `onCommit`.
 */
function describeClient(title, send, link = {}) {
  describe(title, () => {
    let port;
    before(async () => {
      port = await freePort();
      await red.reset();
      await red.deploy(inboundFlow(port, link));
      (await connectPeer(port)).close();
    });
    after(() => red.reset());

    async function release() {
      await red.probe('held').next();
      await red.send('hold', { flush: 1 });
    }

    async function assertDelivered(ids, report) {
      const texts = ids.map((id) => result(id, link, report));
      const replies = await send(port, texts, release);
      assert.deepEqual(
        replies.map(({ code, target }) => [code, target]),
        ids.map((id) => ['AA', id]),
      );
      const received = await red.probe('received').take(ids.length);
      assert.deepEqual(
        received.map(({ payloadText }) => payloadText.trimEnd()),
        texts,
      );
    }

    it('has its messages acknowledged, and delivered intact and in order', () => assertDelivered(numbered('M', 25)));

    it('can send a message that takes many reads', () => assertDelivered(['LARGE'], LARGE_REPORT));

    it('can read a NAK and its reason, and carry on', async () => {
      const [nak] = await send(port, [result('BAD1', link)], release);
      assert.deepEqual([nak.code, nak.target], ['AE', 'BAD1']);
      assert.match(nak.reason, /Unknown patient/);
      await assertDelivered(['AFTER']);
    });
  });
}

/**
 * `listen(port, onMessage)` resolves to a function that stops the server and drops its connections.
 * `onMessage` gets `{ controlId, familyName, report }`, as the library itself reads them.
 */
function describeServer(title, listen, link = {}) {
  describe(title, () => {
    const seen = [];
    let port, stop;
    const start = async () => (stop = await listen(port, (message) => seen.push(message)));
    before(async () => {
      port = await freePort();
      await start();
      await red.reset();
      await red.deploy(outboundFlow(port, link));
    });
    after(async () => {
      await red.reset();
      await stop?.();
    });

    async function queue(ids, report) {
      for (const id of ids) await red.send('out', { payload: result(id, link, report) });
    }

    async function assertAcknowledged(ids, report = 'Negative') {
      const results = await red.probe('acknowledged').take(ids.length);
      assert.deepEqual(
        results.map(({ hl7 }) => [hl7.ack.code, hl7.controlId]),
        ids.map((id) => ['AA', id]),
      );
      assert.deepEqual(
        await takeSeen(ids.length),
        ids.map((controlId) => ({ controlId, familyName: FAMILY_NAME, report })),
      );
    }

    /** A server in another process may report a message after its ACK has been heard. */
    async function takeSeen(count) {
      await eventually(() => seen.length >= count);
      return seen.splice(0);
    }

    it('gets each message once, intact and in order', async () => {
      await queue(numbered('M', 25));
      await assertAcknowledged(numbered('M', 25));
    });

    it('gets a message that takes many reads', async () => {
      await queue(['LARGE'], LARGE_REPORT);
      await assertAcknowledged(['LARGE'], LARGE_REPORT);
    });

    it('has its NAK understood, and gets the next message', async () => {
      await queue(['BAD1']);
      const { hl7 } = await red.probe('failed').next();
      assert.deepEqual([hl7.controlId, hl7.error.code, hl7.ack.code], ['BAD1', 'NAK_RECEIVED', 'AE']);
      // After a commit ACK the message is the receiver's, and is not sent again.
      const tries = link.ackMode === 'enhanced' ? 1 : 4;
      assert.deepEqual(
        (await takeSeen(tries)).map(({ controlId }) => controlId),
        Array(tries).fill('BAD1'),
      );
      await queue(['AFTER']);
      await assertAcknowledged(['AFTER']);
    });

    it('gets what was queued while it was down', async () => {
      await stop();
      await queue(numbered('LATE', 3));
      await start();
      await assertAcknowledged(numbered('LATE', 3));
    });
  });
}

/** For a library's net.Server that was told to listen: resolves to the `stop` that `describeServer` needs. */
async function whenListening(server) {
  const sockets = [];
  server.on('connection', (socket) => sockets.push(socket));
  await once(server, 'listening');
  return () => {
    for (const socket of sockets) socket.destroy();
    return new Promise((resolve) => server.close(resolve));
  };
}

module.exports = { describeClient, describeServer, whenListening };

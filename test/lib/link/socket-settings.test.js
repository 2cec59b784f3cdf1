const assert = require('node:assert/strict');
const fs = require('node:fs');
const { eventually } = require('../../support');
const { oru } = require('../../support/messages');
const { closeAll, expectMessage, inbound, listen, outbound } = require('./support');

const KEEP_ALIVE_TIMER = '02';
const NO_TIMER = '00';
const TICK_MS = 10;

/** The kernel's timer on the link's end of a peer's connection, and the time that it has left. */
function timerOpposite({ socket }) {
  const portOf = (address = '') => parseInt(address.split(':')[1], 16);
  const [, , , , , timer] = fs
    .readFileSync('/proc/net/tcp', 'latin1')
    .split('\n')
    .map((line) => line.trim().split(/\s+/))
    .find(([, local, remote]) => portOf(local) === socket.remotePort && portOf(remote) === socket.localPort);
  const [kind, ticks] = timer.split(':');
  return { kind, leftMs: parseInt(ticks, 16) * TICK_MS };
}

/** Each resolves to the peer of a link that has passed a message, and so has set up its socket. */
const CONNECTIONS = {
  async accepted(config) {
    const peer = await (await inbound(config)).connect();
    await peer.exchange(oru('1'));
    return peer;
  },
  async dialled(config) {
    const { server, queue } = await outbound(config);
    await queue(oru('1'));
    const peer = await server.accept();
    await expectMessage(peer, '1');
    return peer;
  },
};

/** Only Linux shows a socket's timers, and has all of 127.0.0.0/8 on loopback. */
function needsLinux() {
  if (process.platform !== 'linux') this.skip();
}

describe('socket settings', () => {
  afterEach(closeAll);

  for (const [how, connect] of Object.entries(CONNECTIONS)) {
    describe(`keepAlive on a connection that was ${how}`, () => {
      before(needsLinux);

      for (const [keepAlive, leastMs, mostMs] of [
        [600_000, 540_000, 600_000],
        // The system takes whole seconds, up to about nine hours. Given anything else, it waits its own two hours.
        [500, 0, 1000],
        [86_400_000, 32_700_000, 32_767_000],
      ]) {
        it(`probes within ${mostMs} ms if it is ${keepAlive}`, async () => {
          const peer = await connect({ keepAlive });
          // Until the last bytes are acknowledged, the timer that shows is the one for resending them.
          const { leftMs } = await eventually(() => {
            const timer = timerOpposite(peer);
            return timer.kind === KEEP_ALIVE_TIMER && timer;
          });
          assert.ok(leftMs >= leastMs && leftMs <= mostMs * 1.01, `The first probe is due in ${leftMs} ms`);
        });
      }

      it('never probes if it is 0', async () => {
        const peer = await connect({ keepAlive: 0 });
        await eventually(() => timerOpposite(peer).kind === NO_TIMER);
      });
    });
  }

  describe('localAddress', () => {
    before(needsLinux);

    it('is where a connection comes from', async () => {
      const peer = await CONNECTIONS.dialled({ localAddress: '127.0.0.2' });
      assert.equal(peer.socket.remoteAddress, '127.0.0.2');
    });
  });

  describe('connectDelay', () => {
    it('passes before the first connection, and before each new one', async () => {
      const connectDelay = 300;
      const arrivals = [];
      const server = await listen({ onPeer: () => arrivals.push(performance.now()) });
      const starts = [performance.now()];
      await inbound({ role: 'client', port: server.port, connectDelay });
      const first = await server.accept();
      starts.push(performance.now());
      first.reset();
      await server.accept();
      // A timer counts from the start of the event loop's turn, which may be a little earlier.
      for (const [index, start] of starts.entries()) assert.ok(arrivals[index] - start > connectDelay * 0.8);
    });
  });
});

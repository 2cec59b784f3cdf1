const assert = require('node:assert/strict');
const net = require('node:net');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const fc = require('fast-check');
const { eventually, freePort, listenPeer, startNodeRed } = require('../support');
const { oru } = require('../support/messages');
const { sendPersistently } = require('../support/traffic');
const { Connection } = require('../../dist/lib/store/sqlite/connection');
const { all } = require('../../dist/lib/store/sql');

const COUNT = 10_000;
const COUNT_EACH_WAY = 1500;
const KILLS_EACH = 3;

/** Passes chunks on, both ways, but for a seeded few that it drops, delays, or cuts in half along with the connection. */
async function faultyProxy(target) {
  const dice = fc.sample(fc.noBias(fc.nat(1999)), { seed: 2575, numRuns: 50_021 });
  const faults = { dropped: 0, delayed: 0, cut: 0 };
  let rolls = 0;
  function relay(from, to) {
    let passed = Promise.resolve();
    const inOrder = (step) => (passed = passed.then(step));
    from.on('error', () => {}).on('close', () => inOrder(() => to.end()));
    from.on('data', (chunk) => {
      const roll = dice[rolls++ % dice.length];
      if (roll < 2) return faults.dropped++;
      // Some delays outlast the sender's patience, so that an old copy arrives after its resend.
      if (roll < 6) inOrder(() => sleep(++faults.delayed % 2 ? 20 : 700));
      if (roll < 6 || roll >= 10) return inOrder(() => to.write(chunk));
      faults.cut++;
      inOrder(() => to.write(chunk.subarray(0, chunk.length >> 1), () => [from, to].forEach((end) => end.destroy())));
    });
  }
  const onPeer = ({ socket }) => {
    const onward = net.connect({ port: target, host: '127.0.0.1', noDelay: true });
    relay(socket, onward);
    relay(onward, socket);
  };
  return Object.assign(await listenPeer({ onPeer }), { faults });
}

describe('a link with sequence numbers', function () {
  this.timeout(900_000);

  it(`delivers ${COUNT} messages exactly once and in order, through a faulty proxy and SIGKILLs at both ends`, async () => {
    const [feedPort, port] = [await freePort(), await freePort()];
    const proxy = await faultyProxy(port);
    // With duplicate detection off, only the numbers can tell a repeat.
    const numbered = { type: 'hl7-link', sequence: true, duplicateWindow: 0, retryDelay: 10, maxRetryDelay: 200 };
    const receiver = await startNodeRed({
      flows: [
        { id: 'link', ...numbered, port },
        { id: 'in', type: 'hl7-mllp-in', link: 'link', wires: [['kept'], []] },
        { id: 'kept', type: 'hl7-queue-out', queue: 'kept' },
      ],
    });
    const sender = await startNodeRed({
      flows: [
        { id: 'feed', type: 'hl7-link', port: feedPort },
        { id: 'link', ...numbered, port: proxy.port, responseTimeout: 500 },
        { id: 'in', type: 'hl7-mllp-in', link: 'feed', wires: [['out'], []] },
        { id: 'out', type: 'hl7-mllp-out', link: 'link', wires: [[], []] },
      ],
    });
    try {
      let fed = 0;
      const feeding = sendPersistently(feedPort, () => fed < COUNT && oru(`m${++fed}`), { seconds: 800 });
      const kept = keptIn(receiver);
      const reach = (count) =>
        eventually(
          async () => (await sleep(200), /frozen/.test(sender.status('out')?.text) || kept().length >= count),
          { timeout: 400_000 },
        );
      for (let kill = 1; kill <= 2 * KILLS_EACH; kill++) {
        await reach((kill * COUNT) / (2 * KILLS_EACH + 1));
        const victim = kill % 2 ? sender : receiver;
        await victim.kill();
        await victim.start();
      }
      const acknowledged = await feeding;
      await reach(COUNT);
      assert.doesNotMatch(sender.log, /LINK_EXITED/);
      await eventually(() => sender.status('out').text === 'connected');
      assert.equal(acknowledged.length, COUNT);
      assert.deepEqual(kept(), acknowledged);
      assert.ok(
        Object.values(proxy.faults).every((count) => count >= 5),
        JSON.stringify(proxy.faults),
      );
    } finally {
      await Promise.all([sender.stop(), receiver.stop(), proxy.close()]);
    }
  });
});

describe('a two-way link', function () {
  this.timeout(900_000);

  it(`loses and reorders none of ${COUNT_EACH_WAY} messages each way, through a faulty proxy and SIGKILLs at both ends`, async () => {
    const port = await freePort();
    const proxy = await faultyProxy(port);
    async function startEnd(name, link) {
      const feedPort = await freePort();
      const red = await startNodeRed({
        flows: [
          { id: 'feed', type: 'hl7-link', port: feedPort },
          { id: 'link', type: 'hl7-link', retryDelay: 10, maxRetryDelay: 200, responseTimeout: 500, ...link },
          { id: 'fed', type: 'hl7-mllp-in', link: 'feed', wires: [['out'], []] },
          { id: 'out', type: 'hl7-mllp-out', link: 'link', wires: [[], []] },
          { id: 'in', type: 'hl7-mllp-in', link: 'link', wires: [['kept'], []] },
          { id: 'kept', type: 'hl7-queue-out', queue: 'kept' },
        ],
      });
      let fed = 0;
      // Both ends use the same control IDs, so that a reply credited to the wrong direction would show.
      const next = () => fed < COUNT_EACH_WAY && oru(`m${++fed}`, { sender: name });
      return { red, kept: keptIn(red), feeding: sendPersistently(feedPort, next, { seconds: 800 }) };
    }
    const ends = await Promise.all([startEnd('A', { port }), startEnd('B', { port: proxy.port, role: 'client' })]);
    try {
      const reach = (count) =>
        eventually(async () => (await sleep(200), ends.every(({ kept }) => kept().length >= count)), {
          timeout: 400_000,
        });
      for (let kill = 1; kill <= 4; kill++) {
        await reach((kill * COUNT_EACH_WAY) / 5);
        await ends[kill % 2].red.kill();
        await ends[kill % 2].red.start();
      }
      await reach(COUNT_EACH_WAY);
      for (const [index, { red, feeding }] of ends.entries()) {
        await eventually(() => red.status('out').text === 'connected');
        assert.deepEqual(ends[1 - index].kept(), await feeding);
      }
      assert.ok(
        Object.values(proxy.faults).every((count) => count >= 3),
        JSON.stringify(proxy.faults),
      );
    } finally {
      await Promise.all([...ends.map(({ red }) => red.stop()), proxy.close()]);
    }
  });
});

/** Reads the control IDs in the receiver's named queue straight from its store. */
function keptIn({ userDir }) {
  let connection;
  return () => {
    connection ??= new Connection(path.join(userDir, 'hl7', 'store.sqlite'));
    const rows = connection.drive(all("SELECT control_id FROM messages WHERE channel = 'queue:kept' ORDER BY id"));
    return rows.map((row) => row.control_id);
  };
}

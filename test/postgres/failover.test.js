const assert = require('node:assert/strict');
const { setTimeout: sleep } = require('node:timers/promises');
const { eventually } = require('../support');
const { oru } = require('../support/messages');
const { acknowledgingServer, sendPersistently } = require('../support/traffic');
const { usePostgres } = require('./cluster');
const { inboundLink, outboundLink, usePair } = require('./pair');
const { startProxy } = require('./proxy');

const SENDERS = ['S1', 'S2', 'S3', 'S4'];
const BURST = 10;
const MOST_MESSAGES = 20_000;
const MOST_WAITING = 600;
const LOAD_MS = 120_000;
const PATIENT = { timeout: 60_000 };

describe('two instances under load, behind a balancer', function () {
  this.timeout(240_000);
  const cluster = usePostgres();
  const pair = usePair(cluster);
  let balancer, destination, acknowledged, sending, running;

  /** Each burst takes a new connection, and so goes to the other instance. */
  async function send(sender) {
    const deadline = Date.now() + LOAD_MS;
    for (let number = 0; running && Date.now() < deadline && acknowledged.length < MOST_MESSAGES; await sleep(50)) {
      if (acknowledged.length - destination.seen.length > MOST_WAITING) continue;
      const burst = Array.from({ length: BURST }, () => oru(`${sender}-${++number}`, { sender }));
      acknowledged.push(...(await sendPersistently(balancer.port, () => burst.shift(), { seconds: 60 })));
    }
  }

  async function messagesPass(count) {
    const [received, delivered] = [acknowledged.length + count, destination.seen.length + count];
    await eventually(() => acknowledged.length >= received && destination.seen.length >= delivered, PATIENT);
  }

  beforeEach(async () => {
    destination = await acknowledgingServer();
    await pair.deploy(
      [
        inboundLink(),
        outboundLink(destination.port),
        { id: 'in', type: 'hl7-mllp-in', link: 'lab', wires: [['edit'], []] },
        { id: 'edit', type: 'function', func: "msg.payload.set('PID-8', 'U'); return msg;", wires: [['out']] },
        { id: 'out', type: 'hl7-mllp-out', link: 'ward', wires: [[], []] },
      ],
      { spread: true },
    );
    balancer = await startProxy(...pair.instances.map(({ port }) => port));
    [acknowledged, running] = [[], true];
    sending = Promise.all(SENDERS.map(send));
    await messagesPass(100);
  });

  afterEach(async () => {
    running = false;
    for (const red of pair.instances) if (red.isRunning) red.signal('SIGCONT');
    await sending;
    balancer.close();
    await destination.close();
  });

  /** A balancer's health check. */
  function balanceOver(...instances) {
    balancer.ports = instances.map(({ port }) => port);
    balancer.cut();
  }

  /** Over when the survivor owns both links, and the destination hears from it. */
  async function takeover(fault, strike) {
    const owner = await pair.ownerOf('out:ward');
    const survivor = pair.otherThan(owner);
    const connections = destination.peers.length;
    const struckAt = performance.now();
    await strike(owner);
    balanceOver(survivor);
    await eventually(() => destination.seen.at(-1).connection > connections, PATIENT);
    await eventually(async () => (await pair.ownerOf('in:lab')) === survivor, PATIENT);
    const seconds = (performance.now() - struckAt) / 1000;
    console.log(`      takeover after ${fault}: ${seconds.toFixed(1)} s`);
    assert.ok(seconds < 10, `The takeover took ${seconds} s`);
    await messagesPass(100);
    return { owner, survivor };
  }

  /** The message that was on the wire at a takeover may arrive twice, right behind itself. */
  async function assertAllArrivedInOrder({ mostRepeats }) {
    running = false;
    await sending;
    const unfinished = () => pair.query("SELECT state FROM ~messages WHERE state <> 'done' LIMIT 1");
    await eventually(
      async () => new Set(destination.ids()).size >= acknowledged.length && (await unfinished()).length === 0,
      PATIENT,
    );
    const arrived = destination.ids().filter((id, place, ids) => id !== ids[place - 1]);
    for (const sender of SENDERS) {
      const own = (ids) => ids.filter((id) => id.startsWith(sender));
      assert.deepEqual(own(arrived), own(acknowledged));
    }
    const repeats = destination.seen.length - arrived.length;
    console.log(`      ${acknowledged.length} acknowledged, ${repeats} sent twice`);
    assert.ok(repeats <= mostRepeats);
  }

  it('loses nothing and keeps order when the owner is killed', async () => {
    await takeover('SIGKILL', (owner) => owner.kill());
    await assertAllArrivedInOrder({ mostRepeats: 1 });
  });

  it('loses nothing and keeps order when the owner freezes with the write lock, and wakes after the takeover', async () => {
    const holder = `SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND granted`;
    const watcher = await cluster.server.connect();
    const holderNow = async () =>
      (await watcher.query(`SELECT pid, state_change FROM pg_stat_activity WHERE pid = (${holder})`)).rows[0];
    const { owner, survivor } = await takeover('SIGSTOP', (frozen) =>
      eventually(async () => {
        frozen.signal('SIGSTOP');
        const first = await holderNow();
        await sleep(first ? 300 : 0);
        if (first && JSON.stringify(first) === JSON.stringify(await holderNow())) return true;
        frozen.signal('SIGCONT');
      }),
    );
    await watcher.end();
    owner.signal('SIGCONT');
    balanceOver(owner, survivor);
    await messagesPass(200);
    assert.equal(await pair.ownerOf('out:ward'), survivor);
    await assertAllArrivedInOrder({ mostRepeats: 1 });
  });

  it('repeats nothing when the owner is stopped in good order', async () => {
    await takeover('SIGTERM', (owner) => owner.stop());
    await assertAllArrivedInOrder({ mostRepeats: 0 });
  });

  for (const end of ['stop', 'crash']) {
    it(`loses nothing and keeps order over a ${end} and restart of PostgreSQL`, async () => {
      await cluster.server[end]();
      await cluster.server.start();
      const [backAt, delivered] = [performance.now(), destination.seen.length];
      await eventually(() => destination.seen.length > delivered + 1, PATIENT);
      console.log(`      at work again ${((performance.now() - backAt) / 1000).toFixed(1)} s after the server`);
      await messagesPass(200);
      await assertAllArrivedInOrder({ mostRepeats: 1 });
    });
  }
});

const assert = require('node:assert/strict');
const { setTimeout: sleep } = require('node:timers/promises');
const { Consumer } = require('../../dist/lib/store/consumer');
const { enqueue, range, storeOpener } = require('../lib/store/support');
const { eventually, freePort, Inbox, startNodeRed } = require('../support');
const { oru } = require('../support/messages');
const { postgresNode } = require('../support/postgres');
const { acknowledgingServer, sendPersistently } = require('../support/traffic');
const { postgres, usePostgres } = require('./cluster');

const PATIENT = { timeout: 60_000 };

describe('an instance that joins', function () {
  this.timeout(240_000);
  const open = storeOpener();
  const cluster = usePostgres();
  let place;
  beforeEach(() => (place = cluster.server.place()));

  /** For each kind of channel, how many each instance has. */
  async function shares() {
    const rows = await cluster.server
      .admin(`SELECT split_part(id, ':', 1) AS kind, count(*)::int FROM ${place.schema}.channels
      WHERE owner IS NOT NULL GROUP BY kind, owner ORDER BY kind, count`);
    return rows.map(({ kind, count }) => `${kind} ${count}`).join(', ');
  }

  it('gets half of the links, destinations and queues under load, with nothing lost, doubled or reordered', async () => {
    const names = ['a', 'b'];
    const wards = await Promise.all(names.map(() => acknowledgingServer()));
    const slowly = 'await new Promise((resolve) => setTimeout(resolve, 15)); return msg;';
    const flows = names.flatMap((name, at) => [
      { id: `from-${name}`, type: 'hl7-link', store: 'store', port: `\${PORT_${at}}` },
      { id: `to-${name}`, type: 'hl7-link', store: 'store', port: wards[at].port },
      { id: `in-${name}`, type: 'hl7-mllp-in', link: `from-${name}`, wires: [[`slow-${name}`], []] },
      { id: `slow-${name}`, type: 'function', func: slowly, wires: [[`put-${name}`]] },
      { id: `put-${name}`, type: 'hl7-queue-out', store: 'store', queue: name },
      {
        id: `take-${name}`,
        type: 'hl7-queue-in',
        store: 'store',
        queue: name,
        wires: [[`out-${name}`, `dest-${name}`]],
      },
      { id: `out-${name}`, type: 'hl7-mllp-out', link: `to-${name}`, wires: [[], []] },
      { id: `dest-${name}`, type: 'hl7-destination', store: 'store', wires: [[`write-${name}`]] },
      { id: `write-${name}`, type: 'function', func: slowly, wires: [[`written-${name}`]] },
      { id: `written-${name}`, type: 'probe' },
    ]);
    async function start() {
      const ports = [await freePort(), await freePort()];
      const env = Object.fromEntries(ports.map((port, at) => [`PORT_${at}`, String(port)]));
      return Object.assign(await startNodeRed({ env, flows: [postgresNode('store', place), ...flows] }), { ports });
    }

    const first = await start();
    let running = true;
    const sending = first.ports.map(async (port, at) => {
      const acknowledged = [];
      for (let number = 0; running && number < 3000; await sleep(wards[at].seen.length < number - 40 ? 300 : 0)) {
        const burst = range(10).map(() => oru(`m${++number}`));
        acknowledged.push(...(await sendPersistently(port, () => burst.shift(), { seconds: 60 })));
      }
      return acknowledged;
    });
    await eventually(
      async () => (await shares()) === 'dest 2, in 2, out 2, queue 2' && wards[1].seen.length > 10,
      PATIENT,
    );
    const second = await start();
    try {
      const even = 'dest 1, dest 1, in 1, in 1, out 1, out 1, queue 1, queue 1';
      await eventually(async () => (await shares()) === even, PATIENT);
      const goals = wards.map(({ seen }) => seen.length + 60);
      await eventually(() => wards.every(({ seen }, at) => seen.length > goals[at]), PATIENT);
      running = false;
      for (const [at, acknowledged] of (await Promise.all(sending)).entries()) {
        const written = () => [first, second].flatMap((red) => red.probe(`written-${names[at]}`).all);
        await eventually(() => Math.min(wards[at].seen.length, written().length) >= acknowledged.length, PATIENT);
        assert.deepEqual(wards[at].ids(), acknowledged);
        assert.deepEqual(
          written().map(({ hl7, payloadText }) => [payloadText, !!hl7.redelivered]),
          acknowledged.map((id) => [oru(id), false]),
        );
      }
      assert.equal(await shares(), even);
      assert.ok(names.some((name) => second.probe(`written-${name}`).all.length > 0));
    } finally {
      running = false;
      await Promise.all(sending);
      await Promise.all([first.stop(), second.stop(), ...wards.map((ward) => ward.close())]);
    }
  });

  function consume(store, channel, deliveries) {
    return new Consumer(store, channel, {
      perLane: 1,
      deliver: (delivery) => deliveries.all.push({ delivery, store }),
    });
  }

  it('gets another channel in place of one whose message does not finish, and that one goes on', async () => {
    const [first, second] = [open(postgres(place)), open(postgres(place))];
    const [stuck, idle] = [new Inbox('delivery'), new Inbox('delivery')];
    const join = (store) => [consume(store, 'queue:a', stuck), consume(store, 'queue:b', idle)];
    join(first);
    for (const name of 'xy') await enqueue(first, name, { channel: 'queue:a' });
    const { delivery } = await stuck.next();
    const [, other] = join(second);
    await eventually(() => other.owned, PATIENT);
    delivery.finish();
    assert.deepEqual([(await stuck.next()).store === first, stuck.all.length], [true, 2]);
  });

  it('gets nothing if spreading is off', async () => {
    const [first, second] = [open(postgres(place)), open(postgres(place))];
    second.leases.spreads = false;
    for (const store of [first, second]) {
      for (const name of 'ab') consume(store, `queue:${name}`, new Inbox('delivery'));
      await eventually(async () => (await shares()) === 'queue 2');
    }
    const { revision } = first;
    await eventually(() => first.revision > revision + 5);
    assert.equal(await shares(), 'queue 2');
    second.leases.spreads = true;
    await eventually(async () => (await shares()) === 'queue 1, queue 1');
  });
});

const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { Consumer } = require('../../dist/lib/store/consumer');
const { enqueue, range, storeOpener } = require('../lib/store/support');
const { eventually, freePort, Inbox, listenPeer, startNodeRed, tempDir } = require('../support');
const { ack, field, oru } = require('../support/messages');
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

  it('gets one of two folders, and one of two links that dial and work both ways, with their ACKs', async () => {
    const names = ['a', 'b'];
    const folders = names.map(() => tempDir());
    let running = true;
    /** Sends its next message once the last is acknowledged, and gives our messages a late application ACK. */
    async function startAnalyser() {
      const analyser = { acknowledged: 0, echoed: [] };
      async function serve(peer) {
        const sendNext = () => running && peer.writeFrame(oru(`m${analyser.acknowledged + 1}`));
        for (sendNext(); ;) {
          const text = await peer.readText(PATIENT);
          const id = field(text, 'MSH-10');
          if (field(text, 'MSA-1') === 'AA') {
            analyser.acknowledged++;
            setTimeout(sendNext, 100);
          } else {
            analyser.echoed.push(id);
            peer.writeFrame(ack(`CA|${id}`));
            setTimeout(() => peer.writeFrame(ack(`AA|${id}`)), 300);
          }
        }
      }
      return Object.assign(analyser, { server: await listenPeer({ onPeer: (peer) => serve(peer).catch(() => {}) }) });
    }
    const analysers = await Promise.all(names.map(startAnalyser));
    const enhanced = "msg.payload.set('MSH-15', 'AL').set('MSH-16', 'AL'); return msg;";
    const flows = names.flatMap((name, at) => [
      {
        id: name,
        type: 'hl7-link',
        store: 'store',
        role: 'client',
        ackMode: 'enhanced',
        port: analysers[at].server.port,
      },
      { id: `in-${name}`, type: 'hl7-mllp-in', link: name, wires: [[`edit-${name}`], []] },
      { id: `edit-${name}`, type: 'function', func: enhanced, wires: [[`out-${name}`]] },
      { id: `out-${name}`, type: 'hl7-mllp-out', link: name, wires: [[], []] },
      {
        id: `read-${name}`,
        type: 'hl7-file-in',
        store: 'store',
        folder: folders[at],
        pollInterval: 100,
        stableFor: 100,
        wires: [[`seen-${name}`], []],
      },
      { id: `seen-${name}`, type: 'probe' },
    ]);
    const start = () => startNodeRed({ flows: [postgresNode('store', place), ...flows] });
    const reds = [await start()];
    const written = [];
    const writing = (async () => {
      for (; running && written.length < 600; await sleep(200)) {
        const id = `f${written.length}`;
        for (const folder of folders) fs.writeFileSync(path.join(folder, `${id}.hl7`), oru(id));
        written.push(oru(id));
      }
    })();
    try {
      await eventually(async () => (await shares()) === 'dial 2, file 2, in 2, out 2', PATIENT);
      reds.push(await start());
      await eventually(
        async () => (await shares()) === 'dial 1, dial 1, file 1, file 1, in 1, in 1, out 1, out 1',
        PATIENT,
      );
      const goals = analysers.map(({ echoed }) => echoed.length + 10);
      await eventually(() => analysers.every(({ echoed }, at) => echoed.length > goals[at]), PATIENT);
      running = false;
      await writing;
      for (const [at, name] of names.entries()) {
        const read = () => reds.flatMap((red) => red.probe(`seen-${name}`).all.map(({ payloadText }) => payloadText));
        await eventually(() => read().length >= written.length);
        assert.deepEqual(read(), written);
        const { echoed } = analysers[at];
        await eventually(() => echoed.length >= analysers[at].acknowledged);
        assert.deepEqual(
          echoed,
          range(echoed.length, 1).map((number) => `m${number}`),
        );
      }
      const unfinished = `SELECT id, channel, state, failure FROM ${place.schema}.messages WHERE state <> 'done' OR channel LIKE 'out:%' AND final_reply IS NULL`;
      await eventually(async () => (assert.deepEqual(await cluster.server.admin(unfinished), []), true));
      assert.deepEqual(analysers.map(({ server }) => server.peers.length).sort(), [1, 2]);
    } finally {
      running = false;
      await Promise.all([writing, ...reds.map((red) => red.stop()), ...analysers.map(({ server }) => server.close())]);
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

const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const fc = require('fast-check');
const { checksumOf } = require('../../dist/lib/store/digest');
const { all } = require('../../dist/lib/store/sql');
const { openForReading, openForWriting } = require('../../dist/lib/store/sqlite/file');
const { PAGE, bodyOf, editFile, filledFile } = require('../lib/store/damage');
const { DELIVERED, WAITING, assertResumes, restoreKilled } = require('../lib/store/formats/killed');
const { OUT, backlogOf, message, newFile, range, sqlite, storeOpener } = require('../lib/store/support');
const { connectPeer, eventually, freePort, startNodeRed } = require('../support');
const { oru } = require('../support/messages');
const { acknowledgingServer } = require('../support/traffic');

const SEED = Number(process.env.HL7_DAMAGE_SEED ?? 14);
const ROUNDS = Number(process.env.HL7_DAMAGE_ROUNDS ?? 30);

describe('a SQLite store that is harmed', function () {
  this.timeout(600_000);
  const open = storeOpener();

  it('never delivers a changed message, whatever pages and bytes are damaged', async () => {
    const COUNT = 150;
    const contentOf = (id) => ({
      body: Buffer.concat(Array(id % 25 === 0 ? 50 : 1).fill(bodyOf(id))),
      properties: JSON.stringify({ ward: `Östra ${id}`, note: 'n'.repeat(100) }),
    });
    const messages = range(COUNT, 1).map((id) => message(id, { channel: OUT, lane: '', ...contentOf(id) }));
    const whole = fs.readFileSync(filledFile(messages.map((one) => ({ ...one, checksum: checksumOf(one) }))));
    const place = fc.noBias(fc.integer({ min: 0, max: whole.length - 1 }));
    const harm = fc.record({
      pages: fc.array(fc.tuple(place, fc.option(place, { freq: 2 })), { maxLength: 2 }),
      bits: fc.array(fc.tuple(place, fc.noBias(fc.integer({ min: 0, max: 7 }))), {
        minLength: 5,
        maxLength: 40,
        size: 'max',
      }),
    });
    const total = { delivered: 0, rebuilt: 0, setAside: 0, stopped: 0 };
    for (const { pages, bits } of fc.sample(harm, { seed: SEED, numRuns: ROUNDS })) {
      const file = newFile();
      fs.writeFileSync(file, whole);
      editFile(file, (bytes) => {
        const pageAt = (at) => bytes.subarray(at - (at % PAGE), at - (at % PAGE) + PAGE);
        // A page is zeroed, or overwritten by one that was meant for another place.
        for (const [at, from] of pages) pageAt(at).set(from === null ? Buffer.alloc(PAGE) : pageAt(from));
        for (const [at, bit] of bits) bytes[at] ^= 1 << bit;
      });
      const store = open(sqlite(file));
      store.on('damaged', ({ code }) => total[code === 'STORE_DAMAGED' ? 'rebuilt' : 'setAside']++);
      const { backlog, delivered } = backlogOf(store, OUT, { finishes: () => true });
      const isEmpty = async () => (await store.run('scan', { channel: OUT, after: 0, limit: 1 })).length === 0;
      await eventually(() => store.failure ?? isEmpty());
      if (store.failure) total.stopped++;
      backlog.stop();
      await store.close();
      for (const { body, properties, format, charset } of delivered.all) {
        const id = Number(/K-(\d+)/.exec(body)?.[1]);
        assert.deepEqual({ body, properties, format, charset }, { ...contentOf(id), format: 'v2', charset: 'utf-8' });
      }
      assert.equal(new Set(delivered.all.map(({ digest }) => digest)).size, delivered.all.length);
      total.delivered += delivered.all.length;
    }
    console.log(`      of ${ROUNDS} times ${COUNT} messages:`, total);
    assert.ok(total.delivered > 0.6 * ROUNDS * COUNT && total.rebuilt > 0 && total.setAside > 0);
  });

  it('loses nothing to a kill after a node has read it and a backup has removed its log', async () => {
    const [port, wardPort] = [await freePort(), await freePort()];
    const file = newFile();
    const red = await startNodeRed({
      flows: [
        { id: 'store', type: 'hl7-store', path: file },
        { id: 'lab', type: 'hl7-link', store: 'store', port },
        { id: 'ward', type: 'hl7-link', store: 'store', port: wardPort },
        { id: 'in', type: 'hl7-mllp-in', link: 'lab', wires: [['out'], []] },
        { id: 'out', type: 'hl7-mllp-out', link: 'ward', wires: [[], []] },
        { id: 'read', type: 'file in', filename: file, filenameType: 'str', format: '', wires: [['was-read']] },
        { id: 'was-read', type: 'probe' },
        { id: 'alerts', type: 'hl7-recourse', link: 'lab', wires: [['alerted']] },
        { id: 'alerted', type: 'probe' },
      ],
    });
    const ids = range(25).map((number) => `m${number}`);
    const sender = await connectPeer(port);
    async function send(some) {
      for (const id of some) assert.match(await sender.exchange(oru(id)), /MSA\|AA/);
    }
    await send(ids.slice(0, 5));
    await red.send('read', {});
    await red.probe('was-read').next();
    const backup = `const { Connection } = require(${JSON.stringify(require.resolve('../../dist/lib/store/sqlite/connection'))});
      const database = new Connection(process.argv[1]);
      database.exec("PRAGMA busy_timeout = 9000; VACUUM INTO '" + process.argv[1] + ".backup'");
      database.close();`;
    assert.equal(spawnSync(process.execPath, ['-e', backup, file]).status, 0);
    await send(ids.slice(5, 14));
    await eventually(() => /STORE_UNLOCKED|STORE_FILE_LOST/.test(red.log));
    await send(ids.slice(14, 15));
    fs.rmSync(path.dirname(file), { recursive: true });
    await send(ids.slice(15));
    await eventually(() => JSON.stringify(red.probe('alerted').all).includes('store.sqlite was deleted'));
    await red.kill();
    const destination = await acknowledgingServer({ port: wardPort });
    await red.start();
    await eventually(() => destination.seen.length >= ids.length);
    assert.deepEqual(destination.ids(), ids);
    await Promise.all([red.stop(), destination.close()]);
  });

  it('works on from a release of format 1 that was killed', () =>
    assertResumes({ id: 'store', type: 'hl7-store', path: restoreKilled(1, newFile()) }));

  it('loses nothing to a kill at any statement of its migration', () => {
    function rowsIn(opened, select) {
      try {
        return opened.connection.drive(all(select));
      } finally {
        opened.close();
      }
    }
    const inFormat1 = (select) => rowsIn(openForReading(restoreKilled(1, newFile())), select);
    assert.notEqual(inFormat1('SELECT id FROM staged').length, 0);
    const everything = 'SELECT * FROM messages m JOIN bodies b ON b.id = m.body_id, counters ORDER BY m.id';
    const migrated = rowsIn(openForWriting(restoreKilled(1, newFile())), everything);
    const arrivals = migrated.filter(({ channel }) => channel === 'in:lab').map((row) => row.control_id);
    assert.deepEqual(arrivals, [...DELIVERED, ...WAITING]);

    const migrateAndDie = `const dist = ${JSON.stringify(path.join(__dirname, '../../dist/lib/store/sqlite/'))};
      const { prototype } = require(dist + 'connection').Connection;
      const { run } = prototype;
      let left = Number(process.argv[2]);
      prototype.run = function (...what) {
        const changes = run.apply(this, what);
        if (--left === 0) process.kill(process.pid, 'SIGKILL');
        return changes;
      };
      require(dist + 'file').openForWriting(process.argv[1]);`;
    let statements = 0;
    for (let killed = true; killed;) {
      const file = restoreKilled(1, newFile());
      const { signal, status } = spawnSync(process.execPath, ['-e', migrateAndDie, file, ++statements]);
      killed = signal === 'SIGKILL';
      assert.ok(killed || status === 0);
      assert.deepEqual(rowsIn(openForWriting(file), everything), migrated);
    }
    assert.ok(statements > 10);
  });
});

const assert = require('node:assert/strict');
const { assertCarriesOn, dumpOf } = require('../lib/store/formats/format-1');
const { assertHoldsFormat2 } = require('../lib/store/formats/format-2');
const { assertResumes, killedDump } = require('../lib/store/formats/killed');
const { OUT, storeOpener, waiting } = require('../lib/store/support');
const { postgresNode } = require('../support/postgres');
const { postgres, usePostgres } = require('./cluster');
const { startProxy } = require('./proxy');

describe('released formats on PostgreSQL', function () {
  this.timeout(120_000);
  const open = storeOpener();
  const cluster = usePostgres();

  it('works on from a store of format 1', async () => {
    await cluster.server.admin(`SET ROLE hl7; ${dumpOf('postgres')}`);
    await assertCarriesOn(postgresNode('store', { ...cluster.server.place(), schema: 'hl7' }));
  });

  it('works on from a store of format 2', async () => {
    const place = { ...cluster.server.place(), schema: 'hl7' };
    await cluster.server.admin(`DROP SCHEMA IF EXISTS hl7 CASCADE; SET ROLE hl7; ${dumpOf('postgres', 2)}`);
    await assertHoldsFormat2(open(postgres(place)));
    await assertCarriesOn(postgresNode('store', place));
  });

  it('works on from a release of format 1 that was killed, after a migration that is cut off at each step', async () => {
    const place = { ...cluster.server.place(), schema: 'killed' };
    await cluster.server.admin(`SET ROLE hl7; ${killedDump(1)}`);
    const everything = () => cluster.server.admin('SELECT * FROM killed.messages, killed.schema_version ORDER BY id');
    const before = await everything();
    const proxy = await startProxy(place.port);
    let steps = 0;
    for (let wasLast = false; !wasLast;) {
      let left = ++steps;
      proxy.toServer = (chunk) => {
        if (!/ALTER TABLE|UPDATE|DELETE FROM|INSERT INTO/.test(chunk) || --left > 0) return chunk;
        wasLast ||= chunk.includes('COMMIT');
        proxy.cut();
        return '';
      };
      const store = open(postgres({ ...place, port: proxy.port }));
      await assert.rejects(waiting(store, OUT), { code: 'STORE_UNAVAILABLE' });
      await store.close();
      assert.deepEqual(await everything(), before);
    }
    proxy.close();
    assert.ok(steps > 10);
    await assertResumes(postgresNode('store', place));
  });
});

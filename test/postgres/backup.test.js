// The steps that docs/production.md gives.
const assert = require('node:assert/strict');
const { execFile } = require('node:child_process');
const { promisify } = require('node:util');
const { OUT, enqueue, newFile, range, storeOpener, waiting } = require('../lib/store/support');
const { postgresProgram } = require('../support/postgres');
const { postgres, usePostgres } = require('./cluster');

describe('backup and restore of a PostgreSQL store', () => {
  const open = storeOpener();
  const cluster = usePostgres();

  it('dumps a store that is at work, and works on from the dump', async () => {
    const place = cluster.server.place();
    const env = { PGHOST: place.host, PGPORT: place.port, PGUSER: place.user, PGPASSWORD: place.password };
    const run = (program, ...args) => promisify(execFile)(postgresProgram(program), args, { env });
    const [store, dump] = [open(postgres(place)), newFile()];
    await Promise.all(range(100).map((name) => enqueue(store, name)));
    let isDumping = true;
    const dumped = run('pg_dump', '--format', 'custom', '--schema', place.schema, '--file', dump, 'hl7').finally(
      () => (isDumping = false),
    );
    for (let name = 100; isDumping && name < 5000; name++) await enqueue(store, name);
    await Promise.all([dumped, store.close()]);

    await run('pg_restore', '--clean', '--if-exists', '--single-transaction', '--no-owner', '--dbname', 'hl7', dump);
    const restored = open(postgres(place));
    const next = await enqueue(restored, 'next');
    assert.ok(next > 100);
    assert.deepEqual(await waiting(restored, OUT), range(next, 1));
  });
});

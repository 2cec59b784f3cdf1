const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const path = require('node:path');
const { bin } = require('../../package.json');
const { editFile } = require('../lib/store/damage');
const { OUT, backlogOf, enqueue, range, storeOpener, waiting } = require('../lib/store/support');
const { postgres, usePostgres } = require('./cluster');

const PAGE = 8192;

describe('a damaged PostgreSQL store', () => {
  const open = storeOpener();
  const cluster = usePostgres();

  it('is found out by hl7-check-store, and sets aside a body that was altered and one that cannot be read', async () => {
    const place = cluster.server.place();
    const store = open(postgres(place));
    for (const name of range(5)) await enqueue(store, name, { body: Buffer.alloc(30_000, name) });
    const command = [path.join(__dirname, '../..', bin['hl7-check-store']), '--postgres', '--port', place.port];
    const check = (schema = place.schema) =>
      spawnSync(process.execPath, [...command, '--schema', schema], {
        env: { PGPASSWORD: place.password },
        encoding: 'utf8',
      });
    assert.equal(check().stdout, 'Read 5 messages.\nThe store is sound.\n');
    assert.match(check('other').stderr, /CHECK_FAILED: The schema "other" holds no store/);

    const bodies = `${place.schema}.bodies`;
    await cluster.server.admin(`UPDATE ${bodies} SET bytes = set_bit(bytes, 77, 1) WHERE id = 2`);
    const [{ file }] = await cluster.server.admin(`SELECT current_setting('data_directory') || '/' ||
      pg_relation_filepath(reltoastrelid) AS file FROM pg_class WHERE oid = '${bodies}'::regclass`);
    await cluster.server.stop();
    editFile(file, (bytes) => {
      // The page after the one that the fourth body begins in.
      const start = Math.ceil((bytes.indexOf(Buffer.alloc(1000, 3)) + 1) / PAGE) * PAGE;
      bytes.fill(0, start, start + PAGE);
    });
    await cluster.server.start();
    const { status, stdout } = check();
    assert.deepEqual([status, /missing or altered: 2, 4\./.test(stdout)], [1, true]);

    await waiting(store, OUT);
    store.on('failed', assert.fail);
    store.leases.claim(OUT, { gained() {}, lost() {} });
    const { backlog, delivered } = backlogOf(store, OUT, { finishes: () => true });
    assert.deepEqual(
      (await delivered.take(3)).map(({ id }) => id),
      [1, 3, 5],
    );
    backlog.stop();
    for (const id of [2, 4]) assert.equal((await store.query('messageHistory', { id })).error.code, 'MESSAGE_DAMAGED');
  });
});

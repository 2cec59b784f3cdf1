const assert = require('node:assert/strict');
const { execFile } = require('node:child_process');
const { randomBytes, X509Certificate } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { TABLES } = require('../../dist/lib/store/copy/tables');
const { bin } = require('../../package.json');
const { assertCarriesOn, format1File } = require('../lib/store/formats/format-1');
const { OUT, enqueue, newFile, range, read, sqlite, storeOpener, waiting } = require('../lib/store/support');
const { certificate } = require('../support/certificates');
const { postgresNode } = require('../support/postgres');
const { postgres, usePostgres } = require('./cluster');

describe('hl7-copy-store', function () {
  this.timeout(120_000);
  const open = storeOpener();
  let authority, place;
  const cluster = usePostgres(() => ({ tls: certificate('127.0.0.1', (authority = certificate('Test CA'))) }));
  beforeEach(() => (place = cluster.server.place()));

  function copy(...args) {
    const command = [
      path.join(__dirname, '../..', bin['hl7-copy-store']),
      '--port',
      place.port,
      '--schema',
      place.schema,
      ...args,
    ];
    return new Promise((resolve) => {
      const env = { ...process.env, PGPASSWORD: place.password };
      execFile(process.execPath, command, { env }, (error, out, err) =>
        resolve({ status: error?.code ?? 0, out, err }),
      );
    });
  }

  async function assertRefused(cause, ...args) {
    const { status, err } = await copy(...args);
    assert.equal(status, 1);
    assert.match(err, cause);
  }

  /** Makes the tables, and leaves them empty. */
  async function createTables() {
    const store = open(postgres(place));
    await waiting(store, OUT);
    await store.close();
  }

  it('copies messages in every state over TLS, and an instance carries on from the copy', async () => {
    const caFile = newFile();
    // In DER, as Windows exports it.
    fs.writeFileSync(caFile, new X509Certificate(authority.cert).raw);
    const file = format1File();
    await assertRefused(/authority that is not trusted/, file, '--tls');
    const { status, out, err } = await copy(file, '--ca', caFile);
    assert.deepEqual([status, err], [0, '']);
    assert.match(out, /Copied and verified/);
    await assertCarriesOn(postgresNode('store', place));
  });

  it('copies a store of many batches with progress, once nothing uses it, and only once', async () => {
    const file = newFile();
    const source = open(sqlite(file));
    const bodies = [randomBytes(9_000_000), Buffer.alloc(0)];
    await Promise.all(
      range(1200).map((name) => enqueue(source, `山${name}`, { body: bodies[name] ?? randomBytes(99) })),
    );
    const samples = await Promise.all([1, 2, 501, 1200].map((id) => read(source, id)));
    await assertRefused(/STORE_IN_USE/, file);
    await source.close();
    const { out } = await copy(file);
    for (const table of ['bodies', 'messages']) assert.ok(out.includes(`100% ${table}: 1200 of 1200`), out);
    await assertRefused(/COPY_REFUSED.*is not empty/, file);
    const target = open(postgres(place));
    for (const sample of samples) assert.deepEqual(await read(target, sample.id), sample);
    assert.deepEqual([await enqueue(target, 'next'), await waiting(target, OUT)], [1201, range(1201, 1)]);
  });

  it('notices a copy that differs, and leaves nothing of it', async () => {
    await createTables();
    await cluster.server.admin(`SET search_path = ${place.schema};
      CREATE FUNCTION garble() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN NEW.reply := 'x'; RETURN NEW; END$$;
      CREATE TRIGGER garble BEFORE INSERT ON attempts FOR EACH ROW EXECUTE FUNCTION garble()`);
    await assertRefused(/COPY_FAILED.*attempts differs/, format1File());
    assert.equal(await enqueue(open(postgres(place)), 'a'), 1);
  });

  it('knows every table', async () => {
    await createTables();
    const tables = await cluster.server.admin(`SELECT tablename FROM pg_tables WHERE schemaname = '${place.schema}'`);
    const known = [
      ...TABLES.map(({ name }) => name),
      'instances',
      'patient_ids',
      'patient_index',
      'receipts',
      'schema_version',
    ];
    assert.deepEqual(tables.map(({ tablename }) => tablename).sort(), known.sort());
  });

  it('refuses what is no store, and arguments that it does not know', async () => {
    const file = newFile();
    await assertRefused(/There is no file/, file);
    fs.writeFileSync(file, '');
    await assertRefused(/is not a store/, file);
    assert.deepEqual([fs.readdirSync(path.dirname(file)), fs.statSync(file).size], [['store.sqlite'], 0]);
    await assertRefused(/Name one SQLite file/);
    await assertRefused(/Unknown option '--password'[^]*Usage/, file, '--password', 'x');
  });
});

const assert = require('node:assert/strict');
const { randomBytes } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { sweep } = require('../../../dist/lib/store/retention');
const { SCHEMA_VERSION } = require('../../../dist/lib/store/schema');
const { change, first } = require('../../../dist/lib/store/sql');
const { openForReading, openForWriting } = require('../../../dist/lib/store/sqlite/file');
const { Stores } = require('../../../dist/nodes/common/stores');
const { eventually, startNodeRed, tempDir } = require('../../support');
const { format1File } = require('./formats/format-1');
const { OUT, enqueue, message, newFile, range, sqlite, storeOpener, waiting } = require('./support');

function withFile(open, file, use) {
  const { connection, close } = open(file);
  try {
    return use(connection);
  } finally {
    close();
  }
}

describe(`SQLite store (${process.getBuiltinModule?.('node:sqlite') ? 'node:sqlite' : 'libsql'})`, () => {
  const open = storeOpener();

  it('writes ahead to a log that it syncs in full, in a new file and in an old one', () => {
    const file = newFile();
    const inForce = (connection) => ({
      ...connection.drive(first('PRAGMA journal_mode')),
      ...Object.fromEntries(['synchronous', 'fullfsync', 'auto_vacuum'].map((name) => [name, connection.pragma(name)])),
    });
    for (const age of ['new', 'old']) {
      assert.deepEqual(
        withFile(openForWriting, file, inForce),
        { journal_mode: 'wal', synchronous: 2, fullfsync: 1, auto_vacuum: 2 },
        age,
      );
    }
  });

  it('keeps its folder and all its files from other users', async () => {
    const folder = path.join(tempDir(), 'hl7');
    await enqueue(open(sqlite(path.join(folder, 's'))), 'a');
    const modeOf = (name) => (fs.statSync(path.join(folder, name)).mode & 0o777).toString(8);
    const modes = Object.fromEntries(['.', ...fs.readdirSync(folder)].map((name) => [name, modeOf(name)]));
    assert.deepEqual(modes, { '.': '700', s: '600', 's-shm': '600', 's-wal': '600', 's.lock': '600' });
  });

  it('is whole in its one file once it is closed, and private again after a restore', async () => {
    const [file, restored] = [newFile(), newFile()];
    const store = open(sqlite(file));
    await enqueue(store, 'a');
    await store.query('depths');
    await store.close();
    fs.writeFileSync(restored, fs.readFileSync(file), { mode: 0o644 });
    assert.deepEqual(await waiting(open(sqlite(restored)), OUT), [1]);
    assert.equal(fs.statSync(restored).mode & 0o777, 0o600);
  });

  it('refuses a second Node-RED, which takes over once the first is killed', async () => {
    const file = newFile();
    const red = await startNodeRed({ flows: [{ id: 'store', type: 'hl7-store', path: file }] });
    await eventually(() => fs.existsSync(`${file}-wal`));
    const store = open(sqlite(file));
    await assert.rejects(enqueue(store, 'a'), { code: 'STORE_IN_USE' });
    const queued = store.runWithRetry('enqueue', { message: message('b') });
    await red.kill();
    assert.equal(await queued, 1);
  });

  it('gives space back', async () => {
    const file = newFile();
    const store = open(sqlite(file));
    const onDisk = () => fs.statSync(file).size + fs.statSync(`${file}-wal`).size;
    const ids = await Promise.all(range(200).map((name) => enqueue(store, name, { body: randomBytes(50_000) })));
    await Promise.all(ids.map((id) => store.run('finish', { id })));
    assert.ok(onDisk() > 10_000_000);
    await sweep(store, { maxAgeMs: 0, maxBytes: 1_000_000 });
    assert.ok(onDisk() < 1_300_000, `${onDisk()} bytes are left`);
  });

  it('finishes a sweep of a file that was rebuilt from a dump, and so can shrink only its log', async () => {
    const file = format1File();
    const store = open(sqlite(file));
    const id = await enqueue(store, 'a', { body: randomBytes(100_000) });
    await store.run('finish', { id });
    await sweep(store, { maxAgeMs: 0, maxBytes: 1 });
    assert.deepEqual([await store.run('message', { id }), fs.statSync(`${file}-wal`).size], [undefined, 0]);
  });

  it('refuses a newer format, and leaves it as it is', async () => {
    const file = newFile();
    const version = SCHEMA_VERSION + 1;
    withFile(openForWriting, file, (connection) =>
      connection.drive(change('UPDATE schema_version SET version = ?', version)),
    );
    await assert.rejects(enqueue(open(sqlite(file)), 'a'), { code: 'STORE_TOO_NEW' });
    assert.deepEqual(
      withFile(openForReading, file, (connection) => connection.drive(first('SELECT * FROM schema_version'))),
      { version },
    );
  });

  it('refuses a file that is no database, and leaves it as it is', async () => {
    const [file, text] = [newFile(), 'notes\n'.repeat(100)];
    fs.writeFileSync(file, text);
    await assert.rejects(enqueue(open(sqlite(file)), 'a'), { code: 'STORE_UNAVAILABLE', message: /not a database/ });
    assert.equal(fs.readFileSync(file, 'utf8'), text);
  });

  describe('shared between nodes', () => {
    let userDir, stores, logged;
    const acquire = (file) => stores.acquire({ kind: 'sqlite', path: file, retentionDays: 30, maxMegabytes: 0 });
    beforeEach(() => {
      [userDir, logged] = [tempDir(), []];
      stores = new Stores({ settings: { userDir }, log: { error: (text) => logged.push(text) } });
    });

    it('is one store by whatever path, also before its file exists', async () => {
      fs.symlinkSync(userDir, path.join(userDir, 'folder'));
      fs.symlinkSync('hl7/store.sqlite', path.join(userDir, 'alias'));
      const paths = ['alias', '', 'hl7/../hl7/store.sqlite', path.join(userDir, 'folder/hl7/store.sqlite')];
      const handles = paths.map(acquire);
      await enqueue(handles[0].store, 'a');
      handles.push(...paths.map(acquire));
      assert.equal(new Set(handles.map(({ store }) => store)).size, 1);
      await Promise.all(handles.map(({ release }) => release()));
    });

    it('waits for its last opening to close', async () => {
      let handle = acquire('');
      await enqueue(handle.store, 'first');
      for (const name of 'abc') {
        handle.store.runDeferred('enqueue', {
          message: message(name, { channel: OUT, body: Buffer.alloc(8_000_000) }),
        });
        void handle.release();
        handle = acquire('');
      }
      assert.deepEqual([await waiting(handle.store, OUT), logged], [[1, 2, 3, 4], []]);
      await handle.release();
    });
  });
});

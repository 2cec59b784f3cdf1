const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const sinon = require('sinon');
const { openForWriting } = require('../../dist/lib/store/sqlite/file');
const { FileWatch } = require('../../dist/lib/store/sqlite/file-watch');
const { Inbox, tempDir } = require('../support');
const { OUT, enqueue, message, range, sqlite, storeOpener, waiting } = require('../lib/store/support');

describe("a SQLite store's files", () => {
  const open = storeOpener();
  let folder, file, store, alerts, warnings;
  beforeEach(() => {
    folder = path.join(tempDir(), 'hl7');
    file = path.join(folder, 'store.sqlite');
  });
  afterEach(() => sinon.restore());

  async function start() {
    store = open(sqlite(file));
    [alerts, warnings] = [new Inbox('alert'), new Inbox('warning')];
    store.on('damaged', (fault) => alerts.all.push(fault)).on('warning', (fault) => warnings.all.push(fault));
    await Promise.all(range(5).map((name) => enqueue(store, name)));
    await store.query('depths');
  }

  /** What a kill would leave at this moment. Another process copies it, since that would drop this one's locks. */
  function waitingAfterKill() {
    const copy = path.join(tempDir(), 'copy');
    execFileSync('cp', ['-r', folder, copy]);
    return waiting(open(sqlite(path.join(copy, 'store.sqlite'))), OUT);
  }

  const losses = {
    'its log is deleted': () => fs.rmSync(`${file}-wal`),
    'its main file is deleted': () => fs.rmSync(file),
    'its folder is deleted': () => fs.rmSync(folder, { recursive: true }),
    'its folder is moved': () => fs.renameSync(folder, `${folder}.old`),
  };
  for (const [loss, strike] of Object.entries(losses)) {
    it(`acknowledge nothing that a kill would lose after ${loss}`, async () => {
      await start();
      strike();
      assert.equal(await enqueue(store, 'next'), 6);
      assert.deepEqual(await waitingAfterKill(), range(6, 1));
      assert.deepEqual([await enqueue(store, 'last'), (await store.query('depths'))[0].count], [7, 7]);
      assert.deepEqual(
        alerts.all.map(({ code }) => code),
        ['STORE_FILE_LOST'],
      );
      assert.equal(fs.statSync(file).mode & 0o777, 0o600);
    });

    it(`are missed at the next commit after ${loss}, in a folder that had long been unchanged`, async () => {
      fs.mkdirSync(folder);
      for (const name of [file, `${file}-wal`]) fs.writeFileSync(name, 'x');
      const watch = new FileWatch(file);
      // Lets the file system's own clock move on.
      await sleep(20);
      sinon.useFakeTimers({ now: Date.now() + 60_000, toFake: ['Date'] });
      assert.deepEqual([watch.lostFileByFolder(), watch.lostFileByFolder()], [undefined, undefined]);
      strike();
      for (let commit = 0; commit < 2; commit++) assert.equal(watch.lostFileByFolder().code, 'STORE_FILE_LOST');
    });
  }

  it('are saved though no message follows', async () => {
    await start();
    fs.rmSync(folder, { recursive: true });
    assert.match((await alerts.next()).text, /store.sqlite was deleted.*no message was lost/);
    assert.deepEqual(await waitingAfterKill(), range(5, 1));
  });

  it('refuse messages until they can be saved, and then store a retried one once', async () => {
    await start();
    fs.rmSync(folder, { recursive: true });
    fs.writeFileSync(folder, 'in the way');
    const retried = store.runWithRetry('enqueue', { message: message('retried', { channel: OUT }) });
    await new Promise((resolve) => store.once('failed', resolve));
    await assert.rejects(enqueue(store, 'refused'), { code: 'STORE_FILE_LOST', message: /repair failed/ });
    fs.rmSync(folder);
    assert.deepEqual([await retried, await waitingAfterKill()], [6, range(6, 1)]);
  });

  it('leave alone a file that took their place, and are saved beside it', async () => {
    await start();
    fs.writeFileSync(`${file}.new`, 'a backup');
    fs.renameSync(`${file}.new`, file);
    for (const name of 'ab') await assert.rejects(enqueue(store, name), { code: 'STORE_REPLACED' });
    await store.close();
    const saved = fs.readdirSync(folder).filter((name) => name.includes('rescued'));
    assert.deepEqual([fs.readFileSync(file, 'utf8'), saved.length], ['a backup', 1]);
    assert.deepEqual((await waiting(open(sqlite(path.join(folder, saved[0]))), OUT)).slice(0, 5), range(5, 1));
  });

  it('are locked again after a node has read them', async function () {
    if (process.platform !== 'linux') this.skip();
    const isLocked = (name) => fs.readFileSync('/proc/locks', 'utf8').includes(`:${fs.statSync(name).ino} `);
    await start();
    for (const name of [file, `${file}.lock`]) fs.readFileSync(name);
    assert.equal((await warnings.next()).code, 'STORE_UNLOCKED');
    assert.equal(await enqueue(store, 'next'), 6);
    assert.deepEqual([isLocked(file), isLocked(`${file}.lock`), alerts.all], [true, true, []]);
  });

  it("can be another user's, if their group may write", function () {
    // Only root can become another user.
    if (process.getuid?.() !== 0) this.skip();
    openForWriting(file).close();
    const copy = path.join(tempDir(), 'store.sqlite');
    fs.copyFileSync(file, copy);
    fs.writeFileSync(`${copy}.lock`, '');
    for (const name of [copy, `${copy}.lock`]) fs.chmodSync(name, 0o660);
    for (const name of [path.dirname(copy), path.dirname(path.dirname(copy))]) {
      if (name !== os.tmpdir()) fs.chmodSync(name, 0o770);
    }
    const script = `const { openForWriting } = require(${JSON.stringify(require.resolve('../../dist/lib/store/sqlite/file'))});
      openForWriting(${JSON.stringify(path.join(tempDir(), 'loads-sqlite'))}).close();
      process.setuid(65534);
      const { committer } = openForWriting(${JSON.stringify(copy)});
      console.log(committer.commit('', [{ name: 'register', input: { channel: 'a', name: 'b' } }]).wrote);`;
    assert.equal(String(execFileSync(process.execPath, ['-e', script])), 'true\n');
    assert.equal(fs.statSync(copy).mode & 0o777, 0o660);
  });

  it('are made with a sync of each new folder and its parent', () => {
    const synced = [];
    const opened = sinon.spy(fs, 'openSync');
    sinon.stub(fs, 'fsyncSync').callsFake(() => synced.push(opened.lastCall.firstArg));
    openForWriting(path.join(folder, 'site', 'store.sqlite')).close();
    assert.deepEqual(new Set(synced), new Set([path.dirname(folder), folder, path.join(folder, 'site')]));
  });
});

const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { checkFile } = require('../../dist/lib/store/check/sqlite');
const { findingsOf } = require('../../dist/lib/store/check/report');
const { indexPatients } = require('../../dist/lib/store/patient-index');
const { sweep } = require('../../dist/lib/store/retention');
const { openForWriting } = require('../../dist/lib/store/sqlite/file');
const { bin } = require('../../package.json');
const { eventually } = require('../support');
const { bodyOf, filledFile, replaceText, zeroPagesWith } = require('../lib/store/damage');
const {
  IN,
  OUT,
  accept,
  backlogOf,
  enqueue,
  message,
  newFile,
  range,
  sqlite,
  storeOpener,
} = require('../lib/store/support');

const COUNT = 120;
const OTHER = 'out:other';

describe('a damaged SQLite store', () => {
  const open = storeOpener();
  let file, store, alerts;
  beforeEach(() => (file = filledFile(range(COUNT, 1).map((id) => message(id, { channel: OUT, body: bodyOf(id) })))));

  function start(on = file) {
    [store, alerts] = [open(sqlite(on)), []];
    store.on('damaged', (fault) => alerts.push(fault));
  }

  /** Works the queue to its end, and says what was delivered and what is in the error queue. */
  async function work(channel = OUT) {
    const { backlog, delivered } = backlogOf(store, channel, { finishes: () => true });
    await eventually(async () => (await store.run('scan', { channel, after: 0, limit: 1 })).length === 0);
    backlog.stop();
    for (const { id, body } of delivered.all) assert.equal(String(body), String(bodyOf(id)));
    const ids = delivered.all.map(({ id }) => id);
    const errors = range(COUNT, 1).filter((id) => !ids.includes(id));
    for (const id of errors) {
      const { state, error } = await store.query('messageHistory', { id });
      assert.deepEqual([state, error.code], ['error', 'MESSAGE_DAMAGED']);
    }
    assert.deepEqual(
      ids,
      ids.toSorted((a, b) => a - b),
    );
    return errors;
  }

  const filesLike = (part) => fs.readdirSync(path.dirname(file)).filter((name) => name.includes(part));

  it('puts a message with one flipped bit in the error queue, also when it is resent', async () => {
    replaceText(file, 'K-17|4.1', 'K-17|6.1');
    start();
    assert.deepEqual(await work(), [17]);
    assert.match(alerts[0].text, /^Message 17 is damaged/);
    assert.match(String((await store.query('messageContent', { id: 17 })).body), /6\.1/);
    const [{ newId }] = (await store.run('resend', { user: 'ana', ids: [17] })).changed;
    assert.deepEqual(await store.run('load', { channel: OUT, ids: [newId], maxBytes: 0 }), [null]);
  });

  it('indexes the patients of all the messages that it can read', async () => {
    zeroPagesWith(file, 'K-2|4.1');
    start();
    await indexPatients(store, undefined, 1);
    const { messages } = await store.query('searchStep', { filter: { patientId: 'P7' }, limit: COUNT });
    assert.ok(messages.length > COUNT - 10 && messages[0].id === COUNT, `${messages.length}`);
  });

  it("takes a sender's repeat of a damaged message in its place", async () => {
    const arrival = () => message('lab', { body: bodyOf('lab') });
    start();
    const { id } = await accept(store, arrival());
    await store.close();
    replaceText(file, 'K-lab|4.1', 'K-lab|6.1');
    start();
    assert.deepEqual(await store.run('load', { channel: IN, ids: [id], maxBytes: 0 }), [null]);
    const repeat = await accept(store, arrival());
    assert.deepEqual([repeat.kind, (await store.run('message', repeat)).body], ['stored', bodyOf('lab')]);
  });

  it('does not show a finished message that was altered as if it were whole', async () => {
    start();
    await store.run('finish', { id: 17 });
    await store.close();
    replaceText(file, 'K-17|4.1', 'K-17|6.1');
    start();
    await assert.rejects(store.query('messageContent', { id: 17, maxBytes: 100_000 }), { code: 'MESSAGE_DAMAGED' });
  });

  it('survives text that is no longer UTF-8', async () => {
    replaceText(file, 'ORU^R0117', Buffer.from('ORU\xffR0117', 'latin1'));
    start();
    assert.deepEqual(await work(), []);
  });

  it('sets aside the messages of a zeroed page of bodies, while other links and retention go on', async () => {
    zeroPagesWith(file, 'K-17|4.1');
    start();
    const [errors, other] = await Promise.all([work(), enqueue(store, 'other', { channel: OTHER })]);
    assert.ok(errors.includes(17) && errors.length < 10, `${errors}`);
    await store.run('discard', { user: 'ana', ids: errors });
    await sweep(store, { maxAgeMs: 0, maxBytes: 1 });
    // SQLite cannot empty the pages next to the damaged one.
    const left = await Promise.all(range(COUNT, 1).map((id) => store.query('messageHistory', { id })));
    assert.ok(left.filter(Boolean).length < COUNT / 4);
    assert.deepEqual([other, store.failure, filesLike('damaged')], [COUNT + 1, undefined, []]);
  });

  for (const [page, text, someId] of [
    ['rows', 'ORU^R0117', 17],
    ['rows, to which new ones are added', `ORU^R01${COUNT}`, COUNT],
  ]) {
    it(`is rebuilt after a zeroed page of ${page}, with those messages whole in the error queue`, async () => {
      zeroPagesWith(file, text);
      start();
      const [errors, other] = await Promise.all([work(), enqueue(store, 'other', { channel: OTHER })]);
      assert.ok(errors.includes(someId) && errors.length < COUNT / 2, `${errors}`);
      assert.deepEqual([other, store.failure, filesLike('damaged').length], [COUNT + 1, undefined, 1]);
      assert.match(alerts[0].text, new RegExp(`rebuilt.*error queue: ${errors[0]}-${errors.at(-1)}\\.`));
      const [{ newId }] = (await store.run('resend', { user: 'ana', ids: [someId] })).changed;
      const [resent] = await store.run('load', { channel: OUT, ids: [newId], maxBytes: 0 });
      assert.deepEqual([resent.body, resent.controlId], [bodyOf(someId), String(someId)]);
      await store.close();
      assert.deepEqual(findingsOf(await checkFile(file, () => {})), []);
    });
  }

  it('waits for an operator if the state of its links is lost', async () => {
    start();
    await store.run('register', { channel: OUT, name: 'A suspended link' });
    await store.close();
    zeroPagesWith(file, 'A suspended link');
    start();
    await assert.rejects(store.run('claim', { channel: OUT }), { code: 'STORE_DAMAGED', message: /hl7-check-store/ });
    assert.deepEqual([filesLike('damaged'), filesLike('rebuilt')], [[], []]);
    assert.equal(await enqueue(store, 'elsewhere'), COUNT + 1);
  });

  describe('and hl7-check-store', () => {
    const command = path.join(__dirname, '../..', bin['hl7-check-store']);
    const check = (...args) => spawnSync(process.execPath, [command, ...args], { encoding: 'utf8' });

    it('finds a store sound while it is in use, and refuses to salvage it then', async () => {
      start();
      await enqueue(store, 'buffered');
      const { status, stdout, stderr } = check(file);
      assert.deepEqual([status, stdout], [0, `Read ${COUNT + 1} messages.\nThe store is sound.\n`]);
      assert.match(stderr, /\[#{30}\] 100% digests/);
      const refused = check(file, '--salvage', newFile());
      assert.deepEqual([refused.status, refused.stderr.split(':')[0]], [2, 'STORE_IN_USE']);
    });

    it('reports pages, digests and counters by id, and salvages all the rest', async () => {
      replaceText(file, 'K-99|4.1', 'K-99|6.1');
      zeroPagesWith(file, 'ORU^R0117');
      const before = fs.readFileSync(file);
      const checked = check(file);
      assert.equal(checked.status, 1);
      assert.match(checked.stdout, /SQLite says[^]*Unreadable in the table messages: \d+-\d+\.\n.*altered: 99\./);
      const salvaged = newFile();
      const { status, stdout } = check(file, '--salvage', salvaged);
      assert.deepEqual([status, fs.readFileSync(file).equals(before)], [1, true]);
      assert.doesNotMatch(checked.stdout + stdout, /Tester|P7/);
      assert.deepEqual(findingsOf(await checkFile(salvaged, () => {})), []);
      start(salvaged);
      const errors = await work();
      assert.ok(stdout.includes(`error queue: ${errors[0]}-${errors.at(-2)}, 99.`), stdout);
    });

    it('notices wrong counters, and refuses what is no store', async () => {
      const { connection, close } = openForWriting(file);
      connection.exec('UPDATE counters SET last_id = 7, stored_bytes = 9');
      close();
      const findings = findingsOf(await checkFile(file, () => {})).join(' ');
      assert.match(findings, /give 7 as the last id, but there is a message 120.*size as 9 bytes/);
      await assert.rejects(checkFile(newFile()), { code: 'CHECK_FAILED', message: /There is no file/ });
      const notes = newFile();
      fs.writeFileSync(notes, 'notes\n'.repeat(100));
      assert.match(check(notes).stderr, /CHECK_FAILED: .* not a database/);
    });
  });
});

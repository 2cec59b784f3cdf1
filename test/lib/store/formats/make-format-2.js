// npm run build && node test/lib/store/formats/make-format-2.js: writes the dumps of format 2, until that is released.
// They are those of format 1, migrated, with messages that use what is new. It needs sqlite3 and pg_dump.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { checksumOf } = require('../../../../dist/lib/store/digest');
const { Committer } = require('../../../../dist/lib/store/postgres/committer');
const { openForWriting } = require('../../../../dist/lib/store/sqlite/file');
const { startPostgres } = require('../../../support/postgres');
const { message } = require('../support');
const { postgresDump } = require('./dump');
const { dumpOf, format1File, text } = require('./format-1');
const { ARCHIVE, PROPERTIES } = require('./format-2');

const save = (kind, dump) => fs.writeFileSync(path.join(__dirname, `format-2.${kind}.sql`), dump);

/** The last message stays in SQLite's insert buffer. */
async function addMessages(committer) {
  let serial = 0;
  const run = async (name, input) => (await committer.commit('frozen', [{ name, input, serial: ++serial }])).results[0];
  function enqueue(name) {
    const queued = message(name, { channel: ARCHIVE, lane: '', body: Buffer.from(text(name)), properties: PROPERTIES });
    return run('enqueue', { message: { ...queued, patientId: '100045', checksum: checksumOf(queued) } });
  }
  await run('checkClock');
  await run('claim', { channel: ARCHIVE });
  await run('finish', { id: await enqueue('filtered'), outcome: 'filtered', endedAt: 'Only results' });
  await run('release', { channel: ARCHIVE, successor: 'gone' });
  await enqueue('archived');
}

async function main() {
  const file = format1File();
  await addMessages(openForWriting(file).committer);
  save('sqlite', execFileSync('sqlite3', [file, '.dump']));

  const server = await startPostgres();
  const place = { ...server.place(), schema: 'hl7' };
  await server.admin(`SET ROLE hl7; ${dumpOf('postgres')}`);
  await addMessages(new Committer(place, { events() {}, gap() {} }));
  save('postgres', postgresDump(place));
  await server.stop();
  process.exit();
}

void main();

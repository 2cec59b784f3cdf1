// Makes SQLite stores, and damages them while nothing has them open.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { openForWriting } = require('../../../dist/lib/store/sqlite/file');
const { newFile } = require('./support');

const PAGE = 4096;
/** The first byte of a page that holds a table's rows. */
const TABLE_LEAF = 13;

const bodyOf = (id) =>
  Buffer.from(`MSH|^~\\&|LAB\rPID|1||P7||Tester^Toni\rOBX|1|NM|K-${id}|4.1\rNTE|${'note '.repeat(150)}`);

/** A new file with these messages queued, and all of them in its main file. */
function filledFile(messages) {
  const [original, file] = [newFile(), newFile()];
  const { committer, connection, close } = openForWriting(original);
  committer.commit(
    '',
    messages.map((message) => ({ name: 'enqueue', input: { message } })),
  );
  committer.catchUp();
  // A rebuilt file has no stale copies of rows in its free space. Its original may stay open, with libsql.
  connection.run('VACUUM INTO ?', [file]);
  close();
  return file;
}

function editFile(file, edit) {
  const bytes = fs.readFileSync(file);
  edit(bytes);
  fs.writeFileSync(file, bytes);
}

function placesOf(bytes, text) {
  const places = [];
  for (let at = bytes.indexOf(text); at >= 0; at = bytes.indexOf(text, at + 1)) places.push(at);
  assert.ok(places.length > 0, `The file does not hold ${text}`);
  return places;
}

/** Overwrites each place where the text stands. */
function replaceText(file, text, replacement) {
  editFile(file, (bytes) => placesOf(bytes, text).forEach((at) => Buffer.from(replacement).copy(bytes, at)));
}

/** Zeroes each page of a table's rows that holds the text. */
function zeroPagesWith(file, text) {
  editFile(file, (bytes) => {
    const starts = placesOf(bytes, text).map((at) => at - (at % PAGE));
    for (const start of starts) if (bytes[start] === TABLE_LEAF) bytes.fill(0, start, start + PAGE);
  });
}

module.exports = { PAGE, bodyOf, editFile, filledFile, replaceText, zeroPagesWith };

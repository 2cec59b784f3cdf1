// Stores that a release left when it was killed, as make-killed.js froze them. They never change.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { gunzipSync } = require('node:zlib');

const names = (prefix, count) => Array.from({ length: count }, (_, index) => `${prefix}${index + 1}`);
/** The destination had acknowledged these. In SQLite they are in the main file. */
const DELIVERED = names('delivered-', 5);
/** The sender has an ACK for these. In SQLite they are only in the log, and the last ones in the insert buffer. */
const WAITING = names('waiting-', 10);

const text = (id) => `MSH|^~\\&|LAB|NORTH|EHR|SOUTH|20260102030405||ORU^R01|${id}|P|2.5\rPID|1||100045||TESTER^ALEX\r`;

const relay = (port, destinationPort) => [
  { id: 'lab', type: 'hl7-link', store: 'store', port, duplicateWindow: Number.MAX_SAFE_INTEGER },
  { id: 'ward', type: 'hl7-link', store: 'store', port: destinationPort },
  { id: 'in', type: 'hl7-mllp-in', link: 'lab', wires: [['out'], []] },
  { id: 'out', type: 'hl7-mllp-out', link: 'ward', wires: [[], []] },
];

const frozen = (format, ending) => gunzipSync(fs.readFileSync(path.join(__dirname, `killed-${format}.${ending}.gz`)));

/** Puts the SQLite store at `file`. */
function restoreKilled(format, file) {
  fs.writeFileSync(file, frozen(format, 'sqlite'));
  fs.writeFileSync(`${file}-wal`, frozen(format, 'sqlite-wal'));
  return file;
}

/** SQL that makes the PostgreSQL store, in the schema "killed". */
const killedDump = (format) => String(frozen(format, 'postgres.sql'));

/** Runs a Node-RED on such a store. `storeNode` has the id "store". */
async function assertResumes(storeNode) {
  // Loaded here, since make-killed.js uses the release's own.
  const { connectPeer, eventually, freePort, startNodeRed } = require('../../../support');
  const { consoleOf } = require('../../../support/console');
  const { acknowledgingServer } = require('../../../support/traffic');
  const [port, destination] = [await freePort(), await acknowledgingServer()];
  const red = await startNodeRed({ flows: [{ ...storeNode, retentionDays: 0 }, ...relay(port, destination.port)] });
  try {
    const sender = await connectPeer(port);
    for (const id of [DELIVERED[0], WAITING.at(-1), 'new']) assert.match(await sender.exchange(text(id)), /MSA\|AA/);
    sender.close();
    await eventually(() => destination.ids().includes('new'));
    assert.deepEqual(
      destination.seen.map((one) => one.text),
      [...WAITING, 'new'].map(text),
    );
    for (const controlId of DELIVERED) {
      assert.equal((await consoleOf(red).search({ store: 'store', state: 'done', controlId })).length, 2);
    }
  } finally {
    await Promise.all([red.stop(), destination.close()]);
  }
}

module.exports = { DELIVERED, WAITING, assertResumes, killedDump, relay, restoreKilled, text };

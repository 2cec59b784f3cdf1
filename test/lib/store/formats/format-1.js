// The dumps beside this file are stores as format 1 wrote them. They never change: every release must work from them.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { Connection } = require('../../../../dist/lib/store/sqlite/connection');
const { connectPeer, eventually, freePort, startNodeRed } = require('../../../support');
const { consoleOf } = require('../../../support/console');
const { field } = require('../../../support/messages');
const { acknowledgingServer } = require('../../../support/traffic');
const { newFile } = require('../support');

const dumpOf = (kind, format = 1) => fs.readFileSync(path.join(__dirname, `format-${format}.${kind}.sql`), 'utf8');
const text = (id) => `MSH|^~\\&|LAB|NORTH|EHR|SOUTH|20260102030405||ORU^R01|${id}|P|2.5\rPID|1||100045||TESTER^ALEX\r`;

/** The path of a new file that holds the SQLite dump. */
function fileOfFormat(format) {
  const file = newFile();
  const connection = new Connection(file);
  connection.exec(dumpOf('sqlite', format));
  connection.close();
  return file;
}

const format1File = () => fileOfFormat(1);

const STATES = ['done', 'error', 'returned', 'resent', 'discarded', 'awaiting', 'held', 'queued'];

/** Runs a Node-RED on a store with the dumps' content. `storeNode` has the id "store". */
async function assertCarriesOn(storeNode) {
  const store = { ...storeNode, retentionDays: 0 };
  const [port, destination] = [await freePort(), await acknowledgingServer()];
  const red = await startNodeRed({ flows: [store] });
  try {
    const api = consoleOf(red);
    for (const state of STATES) {
      const found = await api.search({ store: 'store', state, controlId: state });
      assert.notEqual(found.length, 0, `No message is ${state}`);
      assert.equal(String(await api.get(`messages/${found[0].id}/download?store=store`)), text(state));
    }
    const [failed] = await api.search({ store: 'store', state: 'error' });
    assert.deepEqual([failed.error.code, failed.failedAttempts], ['NAK_RECEIVED', 1]);
    assert.ok(
      (await api.get('audit?store=store')).entries.some(({ user, action }) => user === 'ana' && action === 'discard'),
    );

    await red.deploy([
      store,
      { id: 'lab', type: 'hl7-link', store: 'store', port, duplicateWindow: Number.MAX_SAFE_INTEGER },
      { id: 'ward', type: 'hl7-link', store: 'store', port: destination.port },
      { id: 'in', type: 'hl7-mllp-in', link: 'lab', wires: [['seen'], []] },
      { id: 'seen', type: 'probe', wires: [['out']] },
      { id: 'out', type: 'hl7-mllp-out', link: 'ward', wires: [['sent'], []] },
      { id: 'sent', type: 'probe' },
      { id: 'take', type: 'hl7-queue-in', store: 'store', queue: 'later', wires: [['taken']] },
      { id: 'taken', type: 'probe' },
    ]);
    const ward = await api.link('ward', ({ state }) => state === 'suspended');
    assert.equal(ward.awaiting, 1);
    await api.post('links/ward/resume');
    const sender = await connectPeer(port);
    assert.equal(field(await sender.exchange(text('done')), 'MSH-10'), 'first-reply');
    // The crash left "held" unanswered, and "queued" in the flow but already passed on.
    await api.found({ store: 'store', controlId: 'held', state: 'returned' });
    for (const id of ['held', 'new']) assert.match(await sender.exchange(text(id)), /MSA\|AA/);
    sender.close();
    await eventually(() => destination.ids().includes('new'));
    assert.deepEqual(
      destination.seen.map((one) => one.text),
      ['resent', 'queued', 'behind', 'held', 'new'].map(text),
    );
    assert.equal((await red.probe('seen').next()).hl7.redelivered, true);
    assert.equal((await red.probe('sent').take(2))[1].ward, 'Östra 7');
    assert.deepEqual((await red.probe('taken').next()).payload, { note: 'for later' });
  } finally {
    await Promise.all([red.stop(), destination.close()]);
  }
}

module.exports = { assertCarriesOn, dumpOf, fileOfFormat, format1File, text };

// The routes for exports, differences and tables, and the causes in lists.
const assert = require('node:assert/strict');
const { inflateRawSync } = require('node:zlib');
const { deidentify } = require('../../../dist/lib');
const { freePort, startNodeRed } = require('../../support');
const { adminAuth, adt, logIn, relayFlow, sendAll, startReceiver } = require('../../support/console');

/** The files of a ZIP, read through its directory. */
function unzip(zip) {
  const files = {};
  for (let [left, at] = [zip.readUInt16LE(zip.length - 12), zip.readUInt32LE(zip.length - 6)]; left > 0; left--) {
    const [size, nameLength] = [zip.readUInt32LE(at + 20), zip.readUInt16LE(at + 28)];
    const data = zip.readUInt32LE(at + 42) + 30 + nameLength;
    files[zip.toString('latin1', at + 46, (at += 46 + nameLength))] = inflateRawSync(zip.subarray(data, data + size));
  }
  return files;
}

describe("the console's workbench routes", () => {
  const SENT = [
    Buffer.from(adt('M1', { name: 'MÜLLER^1', charset: '8859/1' }), 'latin1'),
    adt('M2', { name: 'BAD^9' }),
  ];
  let red, lab, ana, reader, received, flows;

  before(async () => {
    const port = await freePort();
    lab = await startReceiver();
    const rules = [{ action: 'lookup', path: 'PID-5.2', table: 'Given' }];
    flows = [
      ...relayFlow(port, lab.port).map((node) => (node.id === 'in' ? { ...node, wires: [['map'], []] } : node)),
      { id: 'map', type: 'hl7-message', rules, wires: [['out']] },
      { id: 'given', type: 'hl7-table', name: 'Given', source: 'rows', rows: 'a,b\n1,ONE', unknown: 'keep' },
      { id: 'gone', type: 'hl7-table', name: 'Gone', file: 'gone.csv' },
      { id: 'put', type: 'hl7-queue-out', queue: 'documents', wires: [] },
    ];
    red = await startNodeRed({ flows, settings: { adminAuth: adminAuth({ ana: '*', reader: 'read' }) } });
    [ana, reader] = [await logIn(red, 'ana'), await logIn(red, 'reader')];
    await sendAll(port, ...SENT);
    await ana.found({ state: 'error' });
    received = (await ana.search({ link: 'ward' })).map(({ id }) => id).reverse();
  });
  after(() => Promise.all([red?.stop(), lab?.close()]));

  it('exports the bytes of what matches, oldest first, and audits each message', async () => {
    const files = unzip(await ana.post('messages/export', { matching: { link: 'ward' }, form: 'stored' }));
    assert.deepEqual(
      Object.entries(files),
      received.map((id, at) => [`0000${at + 1}-message-${id}.hl7`, Buffer.from(SENT[at])]),
    );
    const [{ user, action, detail }] = (await ana.get(`audit?message=${received[1]}`)).entries;
    assert.deepEqual([user, action, detail], ['ana', 'export', { form: 'stored' }]);
  });

  it('exports de-identified, names what it leaves out, and records no secret', async () => {
    await red.send('put', { payload: '<doc>MÜLLER</doc>' });
    const [{ id }] = await ana.found({ channel: 'queue:documents' });
    const fields = { ids: [received[0], id, 9999], form: 'deidentified', secret: 'hush', keep: 'MSH-3' };
    assert.deepEqual(unzip(await ana.post('messages/export', fields)), {
      '00001.hl7': deidentify(SENT[0], { secret: 'hush', keep: ['MSH-3'] }).toBuffer(),
      'left-out.txt': Buffer.from(`Message ${id}: NOT_V2\r\nMessage 9999: NO_SUCH_MESSAGE\r\n`),
    });
    assert.doesNotMatch(JSON.stringify(await ana.get('audit')), /hush/);
    assert.equal((await ana.call('POST', 'messages/export', { ids: received })).body.text, '"form" is missing');
  });

  it('gives the differences between a message and what it led to', async () => {
    const { results } = await ana.get(`messages/${received[0]}`);
    const { differences, names } = await ana.get(`messages/${received[0]}/differences?to=${results[0].id}`);
    assert.deepEqual(differences, [{ path: 'PID-5', before: 'MÜLLER^1', after: 'MÜLLER^ONE' }]);
    assert.equal(names.PID.parts[4].name, 'Patient Name');
    assert.equal((await ana.get(`audit?message=${results[0].id}`)).entries[0].action, 'view');
  });

  it("shows each table's state, and its unknown codes", async () => {
    const [given, gone] = (await reader.get('overview')).tables;
    assert.deepEqual([given.size, given.unknownCodes, gone.error.code], [1, 1, 'BAD_TABLE']);
    assert.deepEqual(await ana.get('tables/given/unknown'), [{ code: '9', count: 1 }]);
  });

  it("lists a peer's own wording of an error only for those who may read content", async () => {
    assert.equal((await ana.search({ state: 'error' }))[0].errorDetail, 'No patient is called BAD');
    const [{ id }] = await reader.search({ state: 'error' });
    const seen = [
      await reader.search({}),
      await reader.get(`messages/${id}`),
      await reader.get(`messages/${received[1]}`),
    ];
    assert.doesNotMatch(JSON.stringify(seen), /BAD/);
  });

  it('keeps all of it, and the previews of forms, from a read-only user', async () => {
    for (const request of [
      ['POST', 'messages/export', { ids: received, form: 'deidentified' }],
      ['GET', `messages/${received[0]}/differences?to=${received[1]}`],
      ['GET', 'tables/given/unknown'],
      ['POST', 'tables/preview', { file: 'gone.csv' }],
      ['POST', 'rules/preview', { text: adt('M3'), rules: [], tables: [] }],
    ]) {
      assert.deepEqual([(await reader.call(...request)).status, (await ana.call(...request)).status], [401, 200]);
    }
  });

  it("keeps a table's counts over a deploy, and forgets a table that is deleted", async () => {
    const changed = flows.map((node) => (node.id === 'given' ? { ...node, ignoreCase: true } : node));
    await red.deploy(
      changed.filter(({ id }) => id !== 'gone'),
      'nodes',
    );
    assert.deepEqual(
      (await ana.get('overview')).tables.map(({ name, unknownCodes }) => [name, unknownCodes]),
      [['Given', 1]],
    );
  });
});

const assert = require('node:assert/strict');
const { execFile } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { freePort, listenPeer, tempDir } = require('../support');
const { adt } = require('../support/console');
const { fn } = require('../support/feed');
const { platform, ROOT } = require('../support/platform');
const { expectationOf, mismatchesOf } = require('../../dist/nodes/dry-run/expectations');
const { prepareFlows, refuseModules } = require('../../dist/nodes/dry-run/prepare-flows');

const COMMAND = path.join(ROOT, 'dist/nodes/dry-run/command.js');
const onTab = (z, ...nodes) => nodes.map((node) => ({ z, x: 1, y: 1, ...node }));
const source = (...next) => ({ id: 'in', type: 'hl7-mllp-in', link: 'ward', wires: [next, []] });
const RESPONSE = 'MSH|^~\\&|||||20260102||RSP^K22|R1|P|2.5.1\rMSA|AA|ASK\r';
const WARD = { id: 'ward', type: 'hl7-link' };

/** A folder with the flows, and a file in `in` for each control ID. */
function project(flows, ids) {
  const cwd = tempDir();
  fs.mkdirSync(path.join(cwd, 'in'));
  fs.writeFileSync(path.join(cwd, 'flows.json'), JSON.stringify(flows));
  for (const id of ids) fs.writeFileSync(path.join(cwd, 'in', id), adt(id).replaceAll('\r', '\n'));
  const { node, nodeRed } = platform();
  const run = (...more) =>
    new Promise((resolve) => {
      const args = [COMMAND, 'flows.json', '--from', 'in', 'in', '--node-red', nodeRed, ...more];
      execFile(node, args, { cwd }, (error, stdout, stderr) => resolve({ status: error?.code ?? 0, stdout, stderr }));
    });
  return { cwd, run };
}

describe('hl7-try', () => {
  it('follows links, subflows, destinations and queues, and lets no node act', async () => {
    const [server, port] = [await listenPeer(), await freePort()];
    const routes = ['SUB', 'DEST', 'QUEUE', 'OTHER', 'OFF', 'JOIN', 'NAK', 'BAD', 'TYPO', 'ASK'];
    const rules = routes.map((v) => ({ t: 'cont', v, vt: 'str' }));
    const wires = ['away', 'dest', 'park', 'wait', 'off', 'join', 'nak', 'garble', 'typo', 'find'].map((id) => [id]);
    const env = (name, value) => [{ name, value, type: 'str' }];
    const flows = [
      { id: 'one', type: 'tab' },
      { id: 'two', type: 'tab', env: env('SITE', 'North') },
      { id: 'sub', type: 'subflow', in: [{ wires: [{ id: 'set' }] }], out: [{ wires: [{ id: 'set', port: 0 }] }] },
      { ...WARD, port },
      { id: 'lab', type: 'hl7-link', port: server.port },
      ...onTab(
        'one',
        { ...source('route'), ackWhen: 'flow' },
        { id: 'route', type: 'switch', property: 'hl7.controlId', rules, wires },
        { id: 'away', type: 'link out', links: ['arrive'], wires: [] },
        { id: 'dest', type: 'hl7-destination', wires: [['body']] },
        fn('body', 'msg.payload = { id: msg.hl7.controlId }; return msg', 'post'),
        { id: 'post', type: 'http request', url: `http://127.0.0.1:${server.port}`, wires: [[]] },
        { id: 'park', type: 'hl7-queue-out', queue: 'later', wires: [[]] },
        { id: 'take', type: 'hl7-queue-in', queue: 'later', wires: [['folder']] },
        { id: 'folder', type: 'hl7-file-out', folder: 'out', wires: [] },
        {
          id: 'wait',
          type: 'delay',
          pauseType: 'delay',
          timeout: '1',
          timeoutUnits: 'hours',
          wires: [['other', 'file']],
        },
        { id: 'other', type: 'not-installed', wires: [] },
        { id: 'file', type: 'file', filename: 'written', wires: [[]] },
        { ...fn('off', 'return msg'), d: true },
        { id: 'join', type: 'join', mode: 'custom', build: 'array', count: '2', wires: [['count']] },
        fn('count', 'msg.payload = msg.payload.length; return msg', 'other'),
        { id: 'nak', type: 'hl7-ack', answer: 'error', wires: [[]] },
        fn('garble', 'msg.payload = "text"; return msg', 'out'),
        fn('typo', 'return ('),
        fn('find', `msg.payload = ${JSON.stringify(RESPONSE)}; return msg`, 'respond'),
        { id: 'respond', type: 'hl7-ack', wires: [[]] },
        { id: 'tick', type: 'inject', once: true, onceDelay: 0, wires: [['file']] },
        { ...fn('idle', ''), libs: [{ var: 'fs', module: 'fs' }], initialize: 'fs.writeFileSync("started", "")' },
      ),
      ...onTab(
        'two',
        { id: 'group', type: 'group', nodes: ['instance'], env: env('UNIT', 'East') },
        { id: 'arrive', type: 'link in', links: ['away'], wires: [['instance']] },
        { id: 'instance', type: 'subflow:sub', g: 'group', wires: [['out']] },
        { id: 'out', type: 'hl7-mllp-out', link: 'lab', wires: [[], []] },
      ),
      ...onTab('sub', fn('set', "msg.payload.set('PID-8', env.get('SITE') + env.get('UNIT')); return msg")),
    ];
    const { cwd, run } = project(flows, [...routes.filter((id) => id !== 'JOIN'), 'JOIN1', 'JOIN2', 'JOIN3', 'NONE']);
    fs.writeFileSync(path.join(cwd, 'in/junk'), 'Not a message');
    const { status, stdout, stderr } = await run('--json');
    await server.close();
    assert.equal(status, 0);
    assert.match(stderr, /^"typo" reported at its start: Unexpected token.*\n$/);
    const results = Object.fromEntries(JSON.parse(stdout).map((result) => [path.basename(result.file), result]));
    const gist = ({ outcome, error, outputs }) =>
      [outcome, error?.code ?? [], outputs.map(({ node }) => node)].flat().join(' ');
    assert.deepEqual(Object.fromEntries(Object.entries(results).map(([name, result]) => [name, gist(result)])), {
      SUB: 'delivered out',
      DEST: 'delivered dest post',
      QUEUE: 'delivered park folder',
      OTHER: 'delivered other file',
      OFF: 'held MESSAGE_HELD',
      JOIN1: 'delivered',
      JOIN2: 'delivered other',
      JOIN3: 'held MESSAGE_HELD',
      NAK: 'failed NAK_SENT',
      BAD: 'failed NO_MSH',
      TYPO: 'held MESSAGE_HELD',
      ASK: 'filtered respond',
      NONE: 'filtered',
      junk: 'failed NO_MSH',
    });
    assert.match(results.SUB.outputs[0].text, /\|NorthEast\r$/);
    assert.deepEqual(results.DEST.outputs[1], { node: 'post', text: '{"id":"DEST"}' });
    assert.equal(server.peers.length, 0);
    assert.deepEqual(fs.readdirSync(cwd).sort(), ['flows.json', 'in']);
  });

  it('is a regression test with --expect', async () => {
    const flows = [WARD, source('sink'), { id: 'sink', type: 'hl7-destination', wires: [[]] }];
    const { cwd, run } = project(flows, ['A1', 'A2']);
    assert.equal((await run('--expect', 'expected', '--update')).status, 0);
    fs.writeFileSync(path.join(cwd, 'in/A2'), adt('A2', { name: 'OTHER' }));
    assert.deepEqual(await run('--expect', 'expected'), {
      status: 1,
      stdout: `${path.join('in', 'A2')}\n  sink: PID-5: expected "TESTER^ALEX", got "OTHER"\n1 of 2 are as expected\n`,
      stderr: '',
    });
  });

  it('says what is wrong with its arguments', async () => {
    const { status, stderr } = await project([WARD, { ...source(), id: 'other' }], ['A1']).run();
    assert.equal(status, 2);
    assert.match(stderr, /^NO_START_NODE: .* other \(hl7-mllp-in\)/);
  });

  describe('expected results', () => {
    const trial = (...texts) => ({ outcome: 'delivered', outputs: texts.map((text) => ({ node: 'out', text })) });

    it('hold with other line ends, and but for ignored fields', () => {
      const file = expectationOf(trial(adt('A1'), '{"a":1}')).replaceAll('\n', '\r\n');
      assert.deepEqual(mismatchesOf(file, trial(adt('A9'), '{"a":1}'), ['MSH-10']), []);
      assert.deepEqual(mismatchesOf(file, { outcome: 'filtered', outputs: [] }, []), [
        'expected delivered, got filtered',
        ...Array(2).fill('out: an expected message is missing'),
      ]);
    });

    it('may be plain messages', () => {
      assert.deepEqual(mismatchesOf(adt('A1') + adt('A2'), trial(adt('A1'), adt('A2')), []), []);
      assert.deepEqual(mismatchesOf('', trial(adt('A1')), []), ['out: gets a message that is not expected']);
    });
  });

  describe('the flows that its process gets', () => {
    it('hold no credentials', () => {
      const { flows } = prepareFlows(
        [
          { id: 'tab', type: 'tab', env: [{ name: 'KEY', type: 'cred', value: 'hush' }], credentials: { KEY: 'hush' } },
          { id: 'db', type: 'postgreSQLConfig', password: 'hush' },
          { id: 'store', type: 'hl7-store', password: 'hush' },
          source('hide'),
          { id: 'hide', type: 'hl7-deidentify', secret: 'hush', credentials: { secret: 'hush' }, wires: [['post']] },
          { id: 'post', type: 'http request', url: 'http://user:hush@127.0.0.1', wires: [[]] },
        ],
        { from: 'in' },
      );
      assert.equal(flows.length, 6);
      assert.doesNotMatch(JSON.stringify(flows), /hush/);
    });

    it('may not take a module from functionGlobalContext', () => {
      assert.throws(() => refuseModules([fn('save', "global.get('os').hostname()")], ['os']), /"save"/);
      refuseModules([fn('map', "global.get('osmolality')")], ['os']);
    });
  });
});

const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const demo = require('../../demo/flows.json');
const manifest = require('../../package.json');
const { freePort, startNodeRed } = require('../support');
const checks = require('./checks');
const { examples, onFreePorts, portsOf, RunningFlow } = require('./flows');

const allNodes = Object.values(examples).flat();
const ofType = (nodes, wanted) => nodes.filter(({ type }) => type === wanted);
const repeated = (values) => values.filter((value, index) => values.indexOf(value) !== index);

describe('the example files', () => {
  it('each have a check, and each check has an example', () => {
    assert.deepEqual(Object.keys(checks).sort(), Object.keys(examples).sort());
  });

  it('use every node between them', () => {
    const unused = Object.keys(manifest['node-red'].nodes).filter((type) => ofType(allNodes, type).length === 0);
    assert.deepEqual(unused, []);
  });

  it('share no id or port, with each other or the demo', () => {
    assert.deepEqual(repeated([...allNodes, ...demo].map(({ id }) => id)), []);
    assert.deepEqual(repeated([...Object.values(examples), demo].flatMap(portsOf)), []);
  });

  it("keep to loopback, off HL7's usual port and below the ephemeral ports", () => {
    for (const { name, host, port } of ofType(allNodes, 'hl7-link')) {
      assert.ok(host === '127.0.0.1' && port > 1024 && port < 32768 && port !== 2575, name);
    }
  });

  it('follow only their own links', () => {
    for (const nodes of Object.values(examples)) {
      const links = ofType(nodes, 'hl7-link').map(({ id }) => id);
      for (const { name, source, link } of ofType(nodes, 'hl7-queue-in')) {
        assert.ok(source === 'queue' || links.includes(link), name);
      }
    }
  });

  it('each have a comment, and do nothing until a button is pressed', () => {
    for (const [name, nodes] of Object.entries(examples)) {
      assert.match(ofType(nodes, 'comment')[0].name, /press|Deploy/i, name);
      for (const { once, repeat, crontab } of ofType(nodes, 'inject')) assert.ok(!once && !repeat && !crontab, name);
    }
  });

  it('are listed in the docs, with their ports', () => {
    const page = fs.readFileSync(path.join(__dirname, '../../docs/examples.md'), 'utf8');
    const rows = page
      .split('\n## ')[0]
      .split('\n')
      .filter((line) => line.startsWith('|'));
    const listed = rows.slice(2).map((row) => [row.split('|')[1].trim(), row.match(/\b\d{5}\b/g)?.map(Number) ?? []]);
    const actual = Object.entries(examples).map(([name, nodes]) => [name, portsOf(nodes).sort()]);
    assert.deepEqual(Object.fromEntries(listed), Object.fromEntries(actual));
  });
});

describe('the examples, all in one Node-RED', () => {
  let red, flows;

  before(async () => {
    const uiPort = await freePort();
    const options = { allCoreNodes: true, settings: { uiPort }, env: { PORT: uiPort } };
    red = await startNodeRed({ flows: await onFreePorts(allNodes), ...options });
    flows = new Map(Object.entries(examples).map(([name, nodes]) => [name, new RunningFlow(red, nodes)]));
  });
  after(() => red?.stop());
  afterEach(function () {
    if (this.currentTest.state === 'failed') console.error(red.log);
  });

  for (const name of Object.keys(examples)) {
    it(`${name} does what its comment says, twice`, async () => {
      await checks[name](flows.get(name));
      await checks[name](flows.get(name));
    });
  }

  it('show nothing else, and log no error but the stop that was asked for', () => {
    assert.deepEqual(
      [...flows.values()].flatMap((flow) => flow.unread()),
      [],
    );
    assert.doesNotMatch(red.log, /\[error\](?!.*LINK_EXITED.*A flow asked for it)/);
  });

  it('write only below hl7-examples, apart from a secret', () => {
    const nodeRedsOwn = /^(\.|flows|lib$|node_modules$|package\.json$|settings\.js$)/;
    assert.deepEqual(
      fs.readdirSync(red.userDir).filter((name) => !nodeRedsOwn.test(name)),
      ['hl7', 'hl7-examples'],
    );
    assert.deepEqual(fs.readdirSync(path.join(red.userDir, 'hl7')), ['deidentify.secret']);
  });
});

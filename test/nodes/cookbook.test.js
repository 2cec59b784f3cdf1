// Runs the recipes of docs/cookbook.md in real function nodes.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { createV2Dialect } = require('../../dist/lib/v2/dialect');
const { msh, lines } = require('../lib/v2/samples');
const { loadFlow, unloadFlow } = require('../support');

const page = fs.readFileSync(require.resolve('../../docs/cookbook.md'), 'utf8');
const recipes = new Map([...page.matchAll(/^## (.+)[^]*?```js\n([^]*?)```/gm)].map(([, title, code]) => [title, code]));

const SAMPLE = lines(
  msh(),
  'PID|1||77^^^^SS~1001^^^^MR||Müller^Alex',
  'PV1|1|I',
  'OBR|1',
  'OBX|1|NM|K||4|||N|||P',
  'OBR|2',
  'OBX|2|NM|GLU||191|||H|||F|||202601020304+0100',
  'ZLB|1',
);
const dialect = createV2Dialect({});
const names = ({ payload }) =>
  payload
    .segments()
    .map(({ name }) => name)
    .join(' ');
const plain = (value) => JSON.parse(JSON.stringify(value));

/** Each check gets a function that sends messages through the recipe, and resolves to the first `count` results. */
const CHECKS = {
  async 'Keep only some messages'(run) {
    const [kept] = await run([SAMPLE.replace('PV1|1|I', 'PV1|1|O'), SAMPLE]);
    assert.equal(kept.payload.toString(), SAMPLE);
  },
  async 'Readdress a message'(run) {
    const [{ payload }] = await run([SAMPLE.replace('EHR', 'OLD')]);
    assert.equal(payload.toString(), SAMPLE.replace('SOUTH', 'SOUTH^1.2.3^ISO'));
  },
  async 'Pick an identifier by its type'(run) {
    assert.equal((await run())[0].mrn, '1001');
  },
  async 'Add an identifier'(run) {
    assert.equal((await run())[0].payload.get('PID-3'), '77^^^^SS~1001^^^^MR~R-5521^^^^PI');
  },
  async 'Map local codes'(run) {
    const [failed, { payload }] = await run([SAMPLE.replace('GLU', 'NA'), SAMPLE], 2);
    assert.match(failed.error.message, /No LOINC code for OBX 2/);
    assert.deepEqual([payload.get('OBX-3'), payload.get('OBX[2]-3')], ['2823-3^^LN', '2345-7^^LN']);
  },
  async 'Remove segments and renumber'(run) {
    const [msg] = await run([SAMPLE.replace('OBR|2', 'NTE|1||Do not act on this value\rOBR|2')]);
    assert.equal(names(msg), 'MSH PID PV1 OBR OBR OBX');
    assert.match(msg.payload.get('OBX'), /^OBX\|1\|NM\|GLU/);
  },
  async 'Change a field in every segment'(run) {
    const [{ payload }] = await run();
    assert.deepEqual([payload.get('OBX-15'), payload.get('OBX[2]-15')], ['MAINLAB', 'MAINLAB']);
    assert.equal(payload.get('PID-3'), '77^^^^~1001^^^^');
  },
  async 'Drop orders that have no final result'(run) {
    const [msg] = await run([SAMPLE.replace('|F|', '|P|'), SAMPLE]);
    assert.deepEqual([names(msg), msg.payload.get('OBR-1')], ['MSH PID PV1 OBR OBX ZLB', '2']);
  },
  async 'Sort results'(run) {
    const [msg] = await run([SAMPLE.replace('OBR|2\r', '')]);
    assert.deepEqual([names(msg), msg.payload.get('OBX-3')], ['MSH PID PV1 OBR OBX ZLB OBX', 'GLU']);
  },
  async 'Add a result to each order'(run) {
    const [msg] = await run();
    assert.equal(names(msg), 'MSH PID PV1 OBR OBX OBX NTE OBR OBX ZLB OBX NTE');
    assert.equal(msg.payload.get('OBX[4]'), 'OBX|2|ST|SITE^Performing site||North||||||F');
  },
  async 'Add a note after a result'(run) {
    assert.equal((await run())[0].payload.toString(), SAMPLE.replace('ZLB', 'NTE|1||High: call ward \\T\\ lab\rZLB'));
  },
  async 'Send one message for each order'(run) {
    const results = await run([SAMPLE], 2);
    assert.deepEqual(results.map(names), ['MSH PID PV1 OBR OBX', 'MSH PID PV1 OBR OBX ZLB']);
    assert.deepEqual(
      results.map(({ payload }) => `${payload.get('MSH-10')} ${payload.get('OBX-3')}`),
      ['C1-1 K', 'C1-2 GLU'],
    );
  },
  async 'Turn results into rows'(run) {
    assert.deepEqual(plain((await run())[0].payload), [
      { patient: '77', test: 'K', value: '4', observed: null },
      { patient: '77', test: 'GLU', value: '191', observed: '2026-01-02T02:04:00.000Z' },
    ]);
  },
  async 'Take out an embedded document'(run) {
    const pdf = '%PDF-1.4 an invented report %%EOF';
    const base64 = (text) => Buffer.from(text).toString('base64');
    const holding = (...parts) => SAMPLE + parts.map((part) => `OBX|3|ED|DOC||^AP^PDF^Base64^${part}\r`).join('');
    const [whole, start, end] = [pdf, pdf.slice(0, 10), pdf.slice(10)].map(base64);
    const results = await run(
      [SAMPLE, holding(whole.slice(0, 9), whole.slice(9)), holding(start, end, whole), holding(start)],
      4,
    );
    const outcomes = results.map(({ payload, error }) => error?.message ?? String(payload));
    assert.deepEqual(outcomes.sort(), [pdf, pdf, pdf, 'Error: A PDF is cut short']);
  },
  async 'Convert the character set'(run) {
    assert.ok(dialect.write((await run())[0].payload).includes('M\xfcller', 'latin1'));
  },
  async 'Refuse a message'(run) {
    const [{ hl7 }] = await run();
    const nak = dialect.read(Buffer.from(SAMPLE)).messages[0].reply({ stage: 'only', outcome: 'error', ...hl7 });
    assert.match(nak.toString(), /\rERR\|\|PID\^1\^18\|101\^/);
  },
  async 'Build a message from nothing'(run) {
    const written = dialect.write((await run())[0].payload).toString();
    assert.match(written, /^MSH\|\^~\\&\|WEB\|+ADT\^A28\|\w+\|P\|2.5.1\rPID\|\|\|1001\|\|Smith \\T\\ Jones\^Alex\r$/);
  },
};

describe('the cookbook', () => {
  afterEach(unloadFlow);

  it('has a check for every recipe', () => assert.deepEqual([...recipes.keys()], Object.keys(CHECKS)));

  for (const [title, check] of Object.entries(CHECKS)) {
    it(title, async () => {
      const flows = [
        { id: 'read', type: 'hl7-message', wires: [['recipe']] },
        { id: 'recipe', type: 'function', func: recipes.get(title), outputs: 1, wires: [['out']] },
        { id: 'failed', type: 'catch', wires: [['out']] },
        { id: 'out', type: 'probe' },
      ];
      const flow = await loadFlow(flows, { coreNodes: ['function/10-function'] });
      await check((texts = [SAMPLE], count = 1) => {
        for (const text of texts) flow.send('read', { payload: Buffer.from(text) });
        return flow.probe('out').take(count);
      });
    });
  }
});

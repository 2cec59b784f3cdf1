// hl7-table, with the rules and function nodes that use it.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { eventually, loadFlow, tempDir, unloadFlow } = require('../support');

const adt = (sex) => `MSH|^~\\&|A|B|||20260102||ADT^A08|M${sex}|P|2.5.1\rPID|1|||||||${sex}\r`;
const SEX = { id: 'sex', type: 'hl7-table', name: 'Sex', source: 'rows', rows: 'ours\ttheirs\n1\tM\n2\tF' };
const LOOK_UP = { action: 'lookup', path: 'PID-8', table: 'Sex' };

async function start(node, ...tables) {
  const flow = await loadFlow(
    [
      ...tables,
      { id: 'node', ...node, wires: [['out']] },
      { id: 'catch', type: 'catch', scope: ['node'], wires: [['failed']] },
      { id: 'complete', type: 'complete', scope: ['node'], wires: [['done']] },
      ...['out', 'failed', 'done'].map((id) => ({ id, type: 'probe' })),
    ],
    { coreNodes: ['function/10-function'] },
  );
  const through = (payload, probe = 'out') => {
    flow.send('node', { payload });
    return flow.probe(probe).next();
  };
  return { flow, through };
}

describe('hl7-table', () => {
  afterEach(unloadFlow);

  it('serves a rule from a file, and takes up a change without a deploy', async () => {
    const file = path.join(tempDir(), 'sex.csv');
    fs.writeFileSync(file, 'ours;theirs\r\n1;M\r\n');
    const { flow, through } = await start({ type: 'hl7-message', rules: [LOOK_UP] }, { ...SEX, source: 'file', file });
    assert.equal((await through(adt(1))).payload.get('PID-8'), 'M');
    const { hl7, payload } = await through(adt(2), 'failed');
    assert.deepEqual([hl7.error.code, payload], ['UNKNOWN_CODE', adt(2)]);
    fs.appendFileSync(file, '2;F\r\n');
    await eventually(() => flow.node('sex').table.size === 2);
    assert.equal((await through(adt(2))).payload.get('PID-8'), 'F');
  });

  it('serves a rule while a deploy is replacing it', async () => {
    const { flow, through } = await start({ type: 'hl7-message', rules: [LOOK_UP] }, SEX);
    await flow.node('sex').close();
    assert.equal((await through(adt(1))).payload.get('PID-8'), 'M');
  });

  it('serves a function node', async () => {
    const func = "msg.payload = global.get('hl7Table')('Sex').lookup(msg.payload); return msg;";
    const { through } = await start({ type: 'function', func }, SEX);
    assert.equal((await through(2)).payload, 'F');
  });

  for (const [name, tables, cause] of [
    ['is missing', [], /No table has the name "Sex"/],
    ['has no file', [{ ...SEX, source: 'file', file: path.join(__dirname, 'none.csv') }], /ENOENT/],
    ['shares its name', [SEX, { ...SEX, id: 'other', rows: 'a,b\n1,X' }], /Several tables/],
  ]) {
    it(`fails the message if the table ${name}`, async () => {
      const { through } = await start({ type: 'hl7-message', rules: [LOOK_UP] }, ...tables);
      assert.match((await through(adt(1), 'failed')).hl7.error.text, cause);
    });
  }

  it('lets a rule drop a message, which then completes, and is not counted for a join', async () => {
    const rules = [{ action: 'drop', when: [{ path: 'PID-8', test: 'notInTable', value: 'Sex' }] }];
    const { flow, through } = await start({ type: 'hl7-message', rules }, SEX);
    await through(adt(9), 'done');
    assert.deepEqual([flow.probe('out').all, flow.probe('failed').all], [[], []]);
    flow.send('node', { payload: adt(9) + adt(1) + adt(8) + adt(2) });
    assert.deepEqual(
      (await flow.probe('out').take(2)).map(({ hl7, parts }) => [hl7.controlId, parts.index, parts.count]),
      [
        ['M1', 0, 2],
        ['M2', 1, 2],
      ],
    );
  });
});

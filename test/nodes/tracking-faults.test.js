const assert = require('node:assert/strict');
const { connectPeer, eventually, freePort, useNodeRed } = require('../support');
const { msaOf, oru } = require('../support/messages');

describe('messages in a flow that goes wrong', () => {
  const red = useNodeRed();
  const peers = [];

  afterEach(() => {
    for (const peer of peers.splice(0)) peer.close();
  });

  /** A link with its mllp in node, and a way to send it a message whose control ID is the link's id. */
  async function feed(id, next) {
    const port = await freePort();
    const nodes = [
      { id, type: 'hl7-link', port },
      { id: `${id}-in`, type: 'hl7-mllp-in', link: id, wires: [[next], []] },
      { id: `${id}-recourse`, type: 'hl7-recourse', link: id, emit: 'none', wires: [[]] },
    ];
    async function send() {
      peers.push(await connectPeer(port));
      assert.equal(msaOf(await peers.at(-1).exchange(oru(id))), `AA|${id}`);
    }
    return { nodes, send, skip: () => red.send(`${id}-recourse`, { payload: 'skip' }) };
  }

  it('raises an alert while a deploy does not finish, and delivers what came meanwhile after the next', async () => {
    const lab = await feed('lab', 'seen');
    const flows = [...lab.nodes, { id: 'seen', type: 'probe' }];
    await red.deploy(flows);
    await assert.rejects(red.deploy([...flows, { id: 'new', type: 'not-installed', wires: [] }], 'nodes'), /missing/);
    await lab.send();
    await eventually(() => /MESSAGE_HELD: .*the last deploy has not finished/.test(red.log), { timeout: 45_000 });
    assert.deepEqual(red.probe('seen').all, []);

    await red.deploy(flows, 'nodes');
    assert.equal((await red.probe('seen').next()).hl7.controlId, 'lab');
    await eventually(() => red.log.includes('MESSAGE_RELEASED'));
  });

  describe('when the last part in a join is skipped', () => {
    /** Leaves a message of `lab` in a join of three, and skips one of `ward` that came after it. */
    async function skipLastPart(join) {
      const [lab, ward] = [await feed('lab', 'mark'), await feed('ward', 'mark')];
      const func = `msg.payload = msg.hl7?.controlId ?? msg.payload;
        msg.parts = { id: 'group', type: 'array', count: 3, len: 1, index: ['lab', 'ward', 'other'].indexOf(msg.payload) };
        return msg;`;
      await red.deploy([
        ...lab.nodes,
        ...ward.nodes,
        { id: 'mark', type: 'function', func, outputs: 1, wires: [['parts']] },
        { id: 'parts', type: 'probe', wires: [['join']] },
        { id: 'join', type: 'join', ...join, wires: [['joined']] },
        { id: 'joined', type: 'probe' },
        { id: 'errors', type: 'hl7-queue-in', source: 'errors', wires: [['failed']] },
        { id: 'failed', type: 'probe' },
      ]);
      for (const { send } of [lab, ward]) {
        await send();
        await red.probe('parts').next();
      }
      await ward.skip();
      const { hl7 } = await red.probe('failed').next();
      assert.deepEqual([hl7.controlId, hl7.error.code], ['ward', 'SKIPPED']);
    }

    const nextParts = async (count) =>
      (await red.probe('parts').take(count)).map(({ payload, hl7 }) => [payload, hl7?.redelivered]);

    it('drops the result that holds it, and delivers the other part again', async () => {
      await skipLastPart({ mode: 'auto' });
      // This part is not from a store, so the result keeps the skipped one's ticket.
      await red.send('mark', { payload: 'other' });
      assert.deepEqual(await nextParts(2), [
        ['other', undefined],
        ['lab', true],
      ]);
      assert.deepEqual(red.probe('joined').all, []);
    });

    it('starts the group of a join that counts again, without it', async () => {
      await skipLastPart({ mode: 'custom', build: 'array', property: 'payload', count: '3', useparts: false });
      assert.deepEqual(await nextParts(1), [['lab', true]]);
      for (const payload of ['second', 'third']) await red.send('mark', { payload });
      assert.deepEqual((await red.probe('joined').next()).payload, ['lab', 'second', 'third']);
    });
  });
});

const assert = require('node:assert/strict');
const { connectPeer, eventually } = require('../support');
const { consoleOf } = require('../support/console');
const { ack, field, msaOf, oru } = require('../support/messages');
const { usePostgres } = require('./cluster');
const { inboundLink, usePair } = require('./pair');

describe('a two-way link on two instances', () => {
  const pair = usePair(usePostgres());

  async function passBothWays(red, queuedAt, id) {
    const device = await connectPeer(red.port);
    await queuedAt.send('out', { payload: oru(id) });
    assert.equal(field(await device.readText(), 'MSH-10'), id);
    await device.writeFrame(ack(`AA|${id}`));
    assert.equal(msaOf(await device.exchange(oru(`R${id}`))), `AA|R${id}`);
    await consoleOf(red).link('lab', ({ direction, waiting, owner }) => direction === 'out' && owner && waiting === 0);
    device.close();
  }

  it('has its port open on the one that sends, and the other takes over both directions', async () => {
    await pair.deploy([
      inboundLink(),
      { id: 'in', type: 'hl7-mllp-in', link: 'lab', wires: [[], []] },
      { id: 'out', type: 'hl7-mllp-out', link: 'lab', wires: [[], []] },
    ]);
    const active = await pair.ownerOf('dial:lab');
    const standby = pair.otherThan(active);
    await passBothWays(active, standby, 'M1');
    await eventually(() => ['in', 'out'].every((id) => standby.status(id).text === 'standby'));
    await assert.rejects(connectPeer(standby.port, { timeout: 200 }));
    const rows = await consoleOf(standby).get('links');
    assert.deepEqual(
      rows.map(({ direction, instances }) => [direction, instances.length]),
      [
        ['in', 2],
        ['out', 2],
      ],
    );
    await active.kill();
    await passBothWays(standby, standby, 'M2');
  });
});

// Input past each default limit, in a Node-RED with a 512 MB heap: how soon is it refused, and does the link go on?
import assert from 'node:assert/strict';
import support from '../test/support/index.js';
import messages from '../test/support/messages.js';
import { feed } from './support/contenders.mjs';
import { atMost } from './support/measure.mjs';

const { connectPeer, eventually, freePort, startNodeRed } = support;
const { field, newPatient, oru, v3 } = messages;
const MIB = 2 ** 20;

const unfinished = (mebibytes) =>
  Buffer.concat([Buffer.from(`\x0b${oru('big')}NTE|1||`), Buffer.alloc(mebibytes * MIB, 'x')]);

async function secondsTo(refusal) {
  const started = performance.now();
  await refusal();
  return (performance.now() - started) / 1000;
}

/** Each resolves to the seconds from the first byte of the input that passes the limit to its refusal. */
const CASES = {
  async 'A message over 64 MiB'({ connect }) {
    const [peer, bytes] = [await connect('v2'), unfinished(65)];
    return secondsTo(async () =>
      assert.match((await peer.write(bytes), await peer.readText()), /larger than the limit/),
    );
  },
  async 'Over 512 MiB buffered'({ connect }) {
    const bytes = unfinished(60);
    for (let count = 0; count < 8; count++) await (await connect('v2')).write(bytes);
    const peer = await connect('v2');
    return secondsTo(async () => assert.match((await peer.write(bytes), await peer.readText()), /buffered bytes/));
  },
  async 'Over 256 connections'({ connect }) {
    for (let count = 0; count < 256; count++) await connect('v2');
    return secondsTo(async () => (await connect('v2')).closed());
  },
  async 'Silence inside a frame, beyond its 10 s'({ connect }) {
    const peer = await connect('v2');
    await peer.write(unfinished(0));
    return (await secondsTo(async () => assert.match(await peer.readText(), /of silence/))) - 10;
  },
  async 'XML nested a million deep'({ connect }) {
    const [peer, text] = [
      await connect('v3'),
      v3('PRPA_IN201301UV02', 'deep', { rest: '<a>'.repeat(1e6) + '</a>'.repeat(1e6) }),
    ];
    return secondsTo(async () => assert.match(await peer.exchange(text), /256/));
  },
  async 'A DOCTYPE'({ connect }) {
    const peer = await connect('v3');
    return secondsTo(async () =>
      assert.match(await peer.exchange(`<!DOCTYPE a [<!ENTITY b "c">]>${newPatient('1')}`), /DOCTYPE/),
    );
  },
  async 'A batch of over 100,000 messages'({ connect }) {
    const [peer, text] = [await connect('v2'), 'MSH|^~\\&|\r'.repeat(3e6)];
    return secondsTo(async () => assert.match(await peer.exchange(text), /100,?000/));
  },
};

export async function benchLimits() {
  const ports = { v2: await freePort(), v3: await freePort() };
  const flows = [
    ...feed('v2', ports.v2),
    { id: 'v3-from', type: 'hl7-link', protocol: 'v3', port: ports.v3 },
    { id: 'v3-in', type: 'hl7-mllp-in', link: 'v3-from', wires: [[], []] },
  ];
  const red = await startNodeRed({ flows, allCoreNodes: true, execArgv: ['--max-old-space-size=512'] });
  const peers = [];
  const connect = async (protocol) => peers[peers.push(await connectPeer(ports[protocol])) - 1];
  const rows = [];
  try {
    for (const [name, run] of Object.entries(CASES)) {
      const seconds = await run({ connect });
      for (const peer of peers.splice(0)) peer.close();
      await eventually(() => red.status('v2-in').text === 'listening');
      const after = await connectPeer(ports.v2);
      assert.equal(field(await after.exchange(oru(`after${rows.length}`)), 'MSA-1'), 'AA');
      after.end();
      await after.closed();
      rows.push(atMost(2, name, seconds, 's', 'refused, and the link went on'));
    }
    return rows;
  } finally {
    await red.stop();
  }
}

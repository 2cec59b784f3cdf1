// 100 links with 1,000 connections in all: idle, then at full speed for ten minutes.
import { setTimeout as sleep } from 'node:timers/promises';
import support from '../test/support/index.js';
import { feed, usageOf } from './support/contenders.mjs';
import { load } from './support/load.mjs';
import { atMost, median, rounded } from './support/measure.mjs';

const LINKS = 100;
const CONNECTIONS_EACH = 10;
const MINUTES = 10;
const IDLE_SECONDS = 30;

async function idleShare(red, ports) {
  const peers = [];
  for (const port of ports)
    for (let count = 0; count < CONNECTIONS_EACH; count++) peers.push(await support.connectPeer(port));
  await sleep(10_000);
  const before = usageOf(red.pid).cpuSeconds;
  await sleep(IDLE_SECONDS * 1000);
  const used = usageOf(red.pid).cpuSeconds - before;
  for (const peer of peers) peer.close();
  return (100 * used) / IDLE_SECONDS;
}

export async function benchManyLinks() {
  const ports = [];
  while (ports.length < LINKS) ports.push(await support.freePort());
  // Retention keeps the file in bounds, and so is part of the load.
  const store = { id: 'store', type: 'hl7-store', maxMegabytes: 2000 };
  const flows = [store, ...ports.flatMap((port, index) => feed(`feed${index}`, port, { store: 'store' }))];
  const red = await support.startNodeRed({ flows, allCoreNodes: true });
  try {
    const idle = await idleShare(red, ports);
    const logStart = red.log.length;
    const samples = [];
    const sampler = setInterval(() => samples.push(usageOf(red.pid).megabytes), 1000);
    const runs = await Promise.all(
      ports.map((port) => load({ port, connections: CONNECTIONS_EACH, seconds: MINUTES * 60 })),
    );
    clearInterval(sampler);
    const [second, last] = [samples.slice(60, 120), samples.slice(-60)].map(median);
    const acked = runs.reduce((sum, run) => sum + run.acked, 0);
    const complaints = red.log.slice(logStart).match(/\[(warn|error)\]/g) ?? [];
    return [
      atMost(2, 'CPU of 100 idle links with 1,000 connections', idle, '% of a core', `over ${IDLE_SECONDS} s`),
      atMost(
        1.1,
        'Memory in the last minute, against the second',
        last / second,
        'x',
        `${rounded(last)} MB against ${rounded(second)} MB`,
      ),
      atMost(
        0,
        'Warnings and errors',
        complaints.length,
        '',
        `${acked} messages acknowledged, ${rounded(acked / MINUTES / 60)}/s`,
      ),
    ];
  } finally {
    await red.stop();
  }
}

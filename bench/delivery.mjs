// A destination's rate in front of an HTTP server, and the memory that a backlog behind it takes.
import support from '../test/support/index.js';
import { startOurs, startServer, usageOf } from './support/contenders.mjs';
import { load } from './support/load.mjs';
import { atLeast, atMost, median, rounded } from './support/measure.mjs';
import { ratesOf } from './throughput.mjs';

const BACKLOG = 100_000;

/** The relay's feed, with a destination and an http request in the place of mllp out. */
function posting(port) {
  return [
    { id: 'next', type: 'hl7-destination', output: 'text', wires: [['post']] },
    {
      id: 'post',
      type: 'http request',
      method: 'POST',
      ret: 'txt',
      persist: true,
      url: `http://127.0.0.1:${port}/`,
      wires: [[]],
    },
  ];
}

async function rate() {
  const [mllp, http] = [await startServer('destination'), await startServer('http')];
  const starters = {
    destination: () => startOurs({ next: posting(http.port) }),
    relay: () => startOurs({ destination: mllp.port }),
  };
  const { destination, relay, detail } = await ratesOf(starters, {});
  await Promise.all([mllp.stop(), http.stop()]);
  return atLeast(0.5, 'A destination in front of an HTTP server, against the relay', destination / relay, 'x', detail);
}

/** Memory at the end of a load, which is the median of its last three turns. */
async function memoryAfterLoad(options) {
  const ours = await startOurs(options);
  const idle = usageOf(ours.red.pid).megabytes;
  const samples = [];
  for (let sent = 0; sent < BACKLOG; samples.push(usageOf(ours.red.pid).megabytes)) {
    sent += (await load({ port: ours.port, connections: 32, seconds: 1 })).acked;
    await ours.finished('in:feed-from');
  }
  await ours.stop();
  return { idle, end: median(samples.slice(-3)) };
}

async function backlog() {
  const usual = await memoryAfterLoad({});
  const { idle, end } = await memoryAfterLoad({ next: posting(await support.freePort()) });
  const detail = `${rounded(idle)} MB idle, ${rounded(end)} MB with the backlog, ${rounded(usual.end)} MB after the same load with none`;
  return atMost(50, 'Memory added by 100,000 messages behind a destination', end - usual.end, 'MB', detail);
}

export async function benchDelivery() {
  return [await rate(), await backlog()];
}

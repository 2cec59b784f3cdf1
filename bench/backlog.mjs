// A million messages queue up for a destination that is down. Needs about 3 GB in the temporary folder.
import { setTimeout as sleep } from 'node:timers/promises';
import support from '../test/support/index.js';
import { startOurs, startServer, usageOf } from './support/contenders.mjs';
import { load } from './support/load.mjs';
import { atLeast, atMost, median, rounded } from './support/measure.mjs';

const MESSAGES = 1_000_000;
const SAMPLES = 5;

async function sendMillion({ red, port, finished }) {
  const turns = [];
  const idle = usageOf(red.pid).megabytes;
  for (let sent = 0; sent < MESSAGES;) {
    const { acked, perSecond } = await load({ port, connections: 32, seconds: 2 });
    await finished('in:feed-from');
    turns.push({ perSecond, megabytes: usageOf(red.pid).megabytes });
    sent += acked;
  }
  return { turns, idle, peak: usageOf(red.pid).peakMegabytes };
}

/** Garbage makes the memory of any busy flow rise and fall. This is how far, when nothing is queued. */
async function peakWithoutBacklog() {
  const ours = await startOurs();
  const { peak } = await sendMillion(ours);
  await ours.stop();
  return peak;
}

export async function benchBacklog() {
  const usualPeak = await peakWithoutBacklog();
  const destination = await support.freePort();
  const ours = await startOurs({ destination });
  const { red, port, query } = ours;
  const { turns, idle, peak } = await sendMillion(ours);
  // The first turn warms up.
  const [first, last] = [turns.slice(1, 1 + SAMPLES), turns.slice(-SAMPLES)];
  const [startRate, endRate] = [first, last].map((some) => median(some.map(({ perSecond }) => perSecond)));
  const [warm, end] = [turns[0].megabytes, median(last.map(({ megabytes }) => megabytes))];
  const memory = `${rounded(idle)} MB before the load, ${rounded(warm)} MB after its first 2 s, ${rounded(end)} MB at the end`;
  const peaks = `${rounded(peak)} MB against ${rounded(usualPeak)} MB`;
  console.log(`  Queued. ${memory}; ${startRate} and ${endRate} ACKs a second. The drain takes longer.`);

  await red.kill();
  const restartedAt = performance.now();
  await red.start();
  await support.eventually(() => load({ port, seconds: 0.001 }).then(({ acked }) => acked));
  const restartSeconds = (performance.now() - restartedAt) / 1000;

  await sleep(1000);
  const [{ count }] = query("SELECT count(*) AS count FROM messages WHERE channel = 'in:feed-from'");
  const server = await startServer('destination', destination);
  await support.eventually(async () => (await server.countIn()).received > 0);
  const drainingAt = performance.now();
  await ours.finished();
  const drainRate = count / ((performance.now() - drainingAt) / 1000);
  const { received, outOfOrder } = await server.countIn();
  await Promise.all([ours.stop(), server.stop()]);
  const drained = `${received} of ${count} arrived, at ${rounded(drainRate)}/s`;
  return [
    atMost(100, 'Memory added by a backlog of a million', end - idle, 'MB', memory),
    atMost(100, 'Its peak, over that of a million that are not queued', peak - usualPeak, 'MB', peaks),
    atLeast(
      0.8,
      'ACK rate at its end, against its start',
      endRate / startRate,
      'x',
      `${endRate}/s against ${startRate}/s`,
    ),
    atMost(5, 'From a restart after SIGKILL to the first ACK', restartSeconds, 's', 'with the start of Node-RED'),
    atMost(
      0,
      'Messages lost, doubled or out of order in the drain',
      Math.abs(count - received) + outOfOrder,
      '',
      drained,
    ),
  ];
}

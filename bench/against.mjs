// This build against another built checkout, in turns within one run.
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import support from '../test/support/index.js';
import platforms from '../test/support/platform.js';
import { parseRate, readerOf } from './parse.mjs';
import { feed, startOurs, startServer } from './support/contenders.mjs';
import { atLeast, atMost, mediansInTurns, rounded } from './support/measure.mjs';
import { ratesOf } from './throughput.mjs';

const require = createRequire(import.meta.url);
const ENTRY_POINT = 'dist/lib/index.js';
const LEAST_RATIO = 0.9;
const MOST_EXTRA_START_MS = 300;
/** Two processes of one build can differ by a fifth for as long as they run, so each build gets several. */
const FULL = { processes: 4, turns: 7, seconds: 0.7, warmUpSeconds: 4 };
const QUICK = { processes: 1, turns: 7, seconds: 0.6, warmUpSeconds: 2 };

/** From the start of the process until a feed's port takes connections. */
async function startTimes(forBoth, turns) {
  const running = [];
  function timeStart(checkout) {
    let red, port;
    return async () => {
      if (!red) {
        port = await support.freePort();
        running.push((red = await support.startNodeRed({ checkout, allCoreNodes: true, flows: feed('feed', port) })));
        await red.stop();
      }
      const started = performance.now();
      await red.start();
      (await support.connectPeer(port)).close();
      const ms = performance.now() - started;
      await red.stop();
      return ms;
    };
  }
  try {
    return await mediansInTurns(forBoth(timeStart), turns);
  } finally {
    for (const red of running) await red.stop();
  }
}

export async function benchAgainst({ otherCheckout, quick }) {
  if (!fs.existsSync(path.join(otherCheckout, ENTRY_POINT))) {
    throw new Error(`${otherCheckout} is not a built checkout. Run "npm run build" there`);
  }
  const schedule = quick ? QUICK : FULL;
  const forBoth = (make) => ({ ours: make(platforms.ROOT), other: make(otherCheckout) });
  const detail = ({ ours, other }, unit) => `this build ${rounded(ours)}${unit}, the other ${rounded(other)}${unit}`;
  const rateRow = (name, rates) => atLeast(LEAST_RATIO, name, rates.ours / rates.other, 'x', detail(rates, '/s'));
  async function feedRow(name, work, options) {
    const starters = Object.entries(forBoth((checkout) => () => startOurs({ checkout, ...options })));
    const numbers = Array.from({ length: schedule.processes }, (_, index) => index);
    // One that is started earlier tends to be slower, so the builds take turns at being first.
    const inOrder = (number) => (number % 2 ? starters.toReversed() : starters);
    const numbered = numbers.flatMap((number) => inOrder(number).map(([build, start]) => [build + number, start]));
    const rates = await ratesOf(Object.fromEntries(numbered), work, schedule);
    const meanOf = (build) => numbers.reduce((sum, number) => sum + rates[build + number], 0) / numbers.length;
    return rateRow(name, { ours: meanOf('ours'), other: meanOf('other') });
  }

  const rows = [
    await feedRow('32 connections', { connections: 32 }),
    await feedRow('1 connection', { connections: 1 }),
    await feedRow('5 MB messages', { connections: 1, bytes: 5_000_000 }),
  ];
  const destination = await startServer('destination');
  rows.push(await feedRow('Relay on one link', {}, { destination: destination.port }).finally(destination.stop));

  const parsers = forBoth((checkout) => parseRate(readerOf(require(path.join(checkout, ENTRY_POINT)).V2Message)));
  rows.push(rateRow('Parse and read five fields', await mediansInTurns(parsers, schedule.turns)));

  const starts = await startTimes(forBoth, quick ? 5 : schedule.turns);
  const extra = starts.ours - starts.other;
  return [...rows, atMost(MOST_EXTRA_START_MS, "Time added to Node-RED's start", extra, 'ms', detail(starts, ' ms'))];
}

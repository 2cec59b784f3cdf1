// A process that runs out of memory, or hangs until it is killed, gets no chance to say so. So for a while after an
// unclean end, a second thread keeps a file in place whenever the main one is in such distress.
import { rmSync, writeFileSync } from 'node:fs';
import { totalmem } from 'node:os';
import { getHeapStatistics } from 'node:v8';
import { isMainThread, parentPort, resourceLimits, Worker, workerData } from 'node:worker_threads';

const MIB = 2 ** 20;
const SAMPLE_MS = 20;
const WATCH_MS = 120_000;
const HANG_MS = 10_000;

/** The places of what the main thread reports in the shared array. */
const [BEATS, RSS, HEAP] = [0, 1, 2];

interface Setup {
  distressFile: string;
  report: Float64Array;
  heapLimit: number;
}

/** Resolves once the watchdog runs, or has failed to. */
export function watchForDistress(distressFile: string): Promise<void> {
  const report = new Float64Array(new SharedArrayBuffer(3 * Float64Array.BYTES_PER_ELEMENT));
  let beats = 0;
  const beat = () => report.set([++beats, process.memoryUsage.rss(), getHeapStatistics().used_heap_size]);
  beat();
  const timer = setInterval(beat, SAMPLE_MS).unref();
  const setup: Setup = { distressFile, report, heapLimit: getHeapStatistics().heap_size_limit };
  const worker = new Worker(__filename, { workerData: setup });
  worker.once('exit', () => clearInterval(timer));
  return new Promise<void>((resolve) => worker.once('message', resolve).on('error', () => resolve())).then(() =>
    worker.unref(),
  );
}

function watch({ distressFile, report, heapLimit }: Setup): void {
  const memoryLimit = Math.min(process.constrainedMemory?.() || Infinity, totalmem());
  // The heap's limit includes room for young objects, which a leak cannot fill. Each thread gets the same by default.
  const oldLimit = Math.max(heapLimit - (resourceLimits.maxYoungGenerationSizeMb ?? 0) * MIB, heapLimit / 4);
  const mostGrowthInOneTurn = Math.min(256 * MIB, oldLimit / 4, memoryLimit / 5);
  let [beats, missedBeats, wasInDistress] = [0, 0, false];
  const sample = (): void => {
    missedBeats = report[BEATS] === beats ? missedBeats + 1 : 0;
    beats = report[BEATS] ?? 0;
    const rss = process.memoryUsage.rss();
    const isInDistress =
      rss - (report[RSS] ?? rss) > mostGrowthInOneTurn ||
      rss > 0.85 * memoryLimit ||
      (report[HEAP] ?? 0) > 0.8 * oldLimit ||
      missedBeats * SAMPLE_MS > HANG_MS;
    if (isInDistress === wasInDistress) return;
    wasInDistress = isInDistress;
    if (isInDistress) writeFileSync(distressFile, '');
    else rmSync(distressFile, { force: true });
  };
  const timer = setInterval(sample, SAMPLE_MS);
  setTimeout(() => {
    clearInterval(timer);
    rmSync(distressFile, { force: true });
  }, WATCH_MS);
  parentPort?.postMessage('watching');
}

if (!isMainThread && (workerData as Partial<Setup> | undefined)?.distressFile) watch(workerData as Setup);

// The memory that file in takes for a large batch file. Needs about 2 GB in the temporary folder.
import fs from 'node:fs';
import path from 'node:path';
import support from '../test/support/index.js';
import { usageOf } from './support/contenders.mjs';
import { message } from './support/load.mjs';
import { atMost, rounded } from './support/measure.mjs';

const FILE_BYTES = 500_000_000;

export async function benchLargeFile() {
  const folder = support.tempDir();
  const flows = [{ id: 'in', type: 'hl7-file-in', folder, stableFor: 0, after: 'delete', wires: [[], []] }];
  const red = await support.startNodeRed({ flows });
  const idle = usageOf(red.pid).megabytes;
  const [temporary, file] = ['batch.tmp', 'batch.hl7'].map((name) => path.join(folder, name));
  let count = 0;
  fs.writeFileSync(temporary, 'BHS|^~\\&\r');
  while (fs.statSync(temporary).size < FILE_BYTES)
    fs.appendFileSync(temporary, Array.from({ length: 1000 }, () => message(`m${++count}`)).join(''));
  fs.appendFileSync(temporary, `BTS|${count}\r`);
  const started = performance.now();
  fs.renameSync(temporary, file);
  const countsOf = async () => (await (await fetch(`${red.url}/hl7/links`)).json())[0].counts;
  await support.eventually(() => !fs.existsSync(file), { timeout: 1_800_000 });
  const perSecond = count / ((performance.now() - started) / 1000);
  await support.eventually(async () => (await countsOf()).filtered === count, { timeout: 1_800_000 });
  const { peakMegabytes } = usageOf(red.pid);
  await red.stop();
  fs.rmSync(red.userDir, { recursive: true });
  const detail = `${rounded(idle)} MB idle, ${rounded(peakMegabytes)} MB at the peak; ${count} messages at ${rounded(perSecond)}/s`;
  return [atMost(200, 'Memory added by reading a batch file of 500 MB', peakMegabytes - idle, 'MB', detail)];
}

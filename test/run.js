// node test/run.js [SUITE] [mocha options]: runs a suite's files, several at a time.
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');

/**
 * The folders that `npm test` leaves out, and how many of each one's files run at once. One Chromium keeps two cores
 * busy.
 */
const SUITES = {
  browser: 1,
  corpus: 2,
  crash: 2,
  destinations: 1,
  'dry-run': 2,
  'interop-python': 1,
  package: 1,
  postgres: 2,
};
/** Most tests spend more time waiting than computing. */
const JOBS = Math.min(2 * os.availableParallelism() + 1, 16);
/** Files here wait for the longest timers, so they start first and the others run meanwhile. */
const FIRST = ['examples', 'nodes/tracking', 'nodes', 'lib/link', 'lib/store', 'interop'];

/** Fresh memory pages are slow in virtual machines, so glibc is told to take large ones and to keep them. */
const MALLOC = ['hugetlb=1', 'mmap_max=0', 'trim_threshold=1073741824', 'top_pad=16777216'];

const options = process.argv.slice(2);
const suite = Object.hasOwn(SUITES, options[0]) ? options.shift() : undefined;
const suiteOf = (file) => Object.keys(SUITES).find((name) => file.startsWith(`${name}/`));
const rankOf = (file) => [...FIRST, ''].findIndex((start) => file.startsWith(start));

const files = fs
  .readdirSync(__dirname, { recursive: true })
  .map((file) => file.replaceAll(path.sep, '/'))
  .filter((file) => file.endsWith('.test.js') && suiteOf(file) === suite)
  .sort((a, b) => rankOf(a) - rankOf(b) || a.localeCompare(b))
  .map((file) => `test/${file}`);

const jobs = process.env.HL7_TEST_JOBS ?? SUITES[suite] ?? JOBS;
const mocha = [require.resolve('mocha/bin/mocha.js'), '--parallel', `--jobs=${jobs}`, ...options, ...files];
const tuning = suite ? {} : { GLIBC_TUNABLES: MALLOC.map((setting) => `glibc.malloc.${setting}`).join(':') };
const env = { ...tuning, ...process.env };
const { status } = spawnSync(process.execPath, mocha, { cwd: path.dirname(__dirname), env, stdio: 'inherit' });
process.exit(status ?? 1);

// npm run bench [-- NAME... | against PATH [quick]]. docs/performance.md gives the methods.
import os from 'node:os';
import path from 'node:path';
import platforms from '../test/support/platform.js';
import { rounded } from './support/measure.mjs';

const BENCHMARKS = {
  throughput: 'benchThroughput',
  parse: 'benchParse',
  editing: 'benchEditing',
  postgres: 'benchPostgres',
  scaling: 'benchScaling',
  limits: 'benchLimits',
  search: 'benchSearch',
  table: 'benchTable',
  'dry-run': 'benchDryRun',
  schematron: 'benchSchematron',
  fhir: 'benchFhir',
  profiles: 'benchProfiles',
  xsd: 'benchXsd',
  delivery: 'benchDelivery',
  'large-file': 'benchLargeFile',
  backlog: 'benchBacklog',
  'many-links': 'benchManyLinks',
};

/** The benchmarks that the command line asks for, as [name, function that runs it]. */
function choose(asked) {
  if (asked[0] === 'against') {
    const [, folder, ...options] = asked;
    if (!folder || options.some((option) => option !== 'quick')) throw new Error('Use: against PATH [quick]');
    // npm runs scripts in the package's folder, and keeps the caller's in INIT_CWD.
    const otherCheckout = path.resolve(process.env.INIT_CWD ?? '', folder);
    const run = async () => (await import('./against.mjs')).benchAgainst({ otherCheckout, quick: options.length > 0 });
    return [[`against ${otherCheckout}`, run]];
  }
  const names = asked.includes('all') ? Object.keys(BENCHMARKS) : asked.length > 0 ? asked : ['throughput', 'parse'];
  const unknown = names.find((name) => !BENCHMARKS[name]);
  if (unknown) {
    throw new Error(
      `There is no benchmark "${unknown}". Choose from all, against, ${Object.keys(BENCHMARKS).join(', ')}`,
    );
  }
  return names.map((name) => [name, async () => (await import(`./${name}.mjs`))[BENCHMARKS[name]]()]);
}

const chosen = choose(process.argv.slice(2));

const { default: nodeRed } = await import(`${platforms.platform().nodeRed}/package.json`, { with: { type: 'json' } });
const node = process.env.HL7_PLATFORM ?? process.versions.node;
console.log(`${os.availableParallelism()} cores, ${os.cpus()[0].model}; Node.js ${node}, Node-RED ${nodeRed.version}`);

let missed = 0;
for (const [title, run] of chosen) {
  console.log(`\n${title}`);
  const rows = await run();
  for (const { name, value, unit, target, met, detail } of rows) {
    console.log(`  ${met ? 'ok    ' : 'MISSED'} ${name}: ${rounded(value)} ${unit} (${target}); ${detail}`);
    if (!met) missed++;
  }
}
process.exit(missed > 0 ? 1 : 0);

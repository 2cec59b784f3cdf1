// npm run bench [-- NAME...]. docs/performance.md gives the methods.
import os from 'node:os';
import platforms from '../test/support/platform.js';
import { rounded } from './support/measure.mjs';

const BENCHMARKS = {
  throughput: 'benchThroughput',
  parse: 'benchParse',
  postgres: 'benchPostgres',
  limits: 'benchLimits',
  search: 'benchSearch',
  schematron: 'benchSchematron',
  backlog: 'benchBacklog',
  'many-links': 'benchManyLinks',
};

const asked = process.argv.slice(2);
const names = asked.includes('all') ? Object.keys(BENCHMARKS) : asked.length > 0 ? asked : ['throughput', 'parse'];
const unknown = names.find((name) => !BENCHMARKS[name]);
if (unknown)
  throw new Error(`There is no benchmark "${unknown}". Choose from all, ${Object.keys(BENCHMARKS).join(', ')}`);

const { default: nodeRed } = await import(`${platforms.platform().nodeRed}/package.json`, { with: { type: 'json' } });
const node = process.env.HL7_PLATFORM ?? process.versions.node;
console.log(`${os.availableParallelism()} cores, ${os.cpus()[0].model}; Node.js ${node}, Node-RED ${nodeRed.version}`);

let missed = 0;
for (const name of names) {
  console.log(`\n${name}`);
  const rows = await (await import(`./${name}.mjs`))[BENCHMARKS[name]]();
  for (const { name, value, unit, target, met, detail } of rows) {
    console.log(`  ${met ? 'ok    ' : 'MISSED'} ${name}: ${rounded(value)} ${unit} (${target}); ${detail}`);
    if (!met) missed++;
  }
}
process.exit(missed > 0 ? 1 : 0);

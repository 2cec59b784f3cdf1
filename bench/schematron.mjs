// Schematron on HL7's QRDA schema, against Saxon-HE running the ISO skeleton's stylesheet.
// It needs ../shared, a JDK, and Debian's python3-lxml and libsaxonhe-java.
import { spawn } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import readline from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { SchematronValidator } from '../dist/lib/schematron/index.js';
import { reference, SAXON } from '../test/lib/schematron/reference.js';
import { writeFiles } from '../test/lib/schematron/support.js';
import support from '../test/support/index.js';
import { load } from './support/load.mjs';
import { atMost, median } from './support/measure.mjs';

const SAMPLES = fileURLToPath(new URL('../../shared/data/schematron', import.meta.url));
const DOCUMENTS = path.join(SAMPLES, 'large-docs');
const SCHEMA = path.join(SAMPLES, 'qrda/qrda-1-stu5.3.sch');
const OPTIONS = { files: [SCHEMA], phase: 'errors', timeout: 60000 };
const WARM_UP = 8;
const TURNS = 9;

/** The CPU time is the whole process's, so it includes garbage collection and compilation. */
async function timed(work) {
  const [cpu, start] = [process.cpuUsage(), performance.now()];
  const result = await work();
  const { user, system } = process.cpuUsage(cpu);
  return { wall: performance.now() - start, cpu: (user + system) / 1000, findings: result.findings?.length };
}

/** Runs the contenders in turns and gives each one's medians. */
async function inTurns(contenders, turns = TURNS) {
  const samples = contenders.map(() => []);
  for (let turn = 0; turn < turns; turn++) {
    for (const [index, contender] of contenders.entries()) samples[index].push(await contender());
  }
  return samples.map((runs) =>
    Object.fromEntries(Object.keys(runs[0]).map((key) => [key, median(runs.map((run) => run[key]))])),
  );
}

function startSaxon() {
  const folder = writeFiles({
    'schema.xsl': reference(['stylesheet', SCHEMA, OPTIONS.phase]),
    'voc.xml': fs.readFileSync(path.join(SCHEMA, '../voc.xml')),
  });
  const java = spawn('java', [...SAXON, 'times', path.join(folder, 'schema.xsl')], {
    stdio: ['pipe', 'pipe', 'ignore'],
  });
  const answers = readline.createInterface({ input: java.stdout })[Symbol.asyncIterator]();
  return {
    /** Saxon's CPU time is that of its transforming thread alone. */
    async time(file) {
      java.stdin.write(`${file}\n`);
      const { value } = await answers.next();
      if (!value) throw new Error('Saxon stopped');
      const [wall, cpu, findings] = value.split(' ').map(Number);
      return { wall, cpu, findings };
    },
    stop: () => java.stdin.end(),
  };
}

const times = ({ wall, cpu }) => `${wall.toFixed(1)} ms (CPU ${cpu.toFixed(1)})`;

async function loading() {
  async function loadOnce() {
    const validator = new SchematronValidator(OPTIONS);
    return timed(() => validator.load()).finally(() => validator.close());
  }
  const [loaded] = await inTurns([loadOnce], 5);
  return [atMost(2000, 'Loading, with the start of the thread', loaded.wall, 'ms', times(loaded))];
}

async function againstSaxon(validator) {
  const saxon = startSaxon();
  try {
    const pairs = fs.readdirSync(DOCUMENTS).map((name) => {
      const file = path.join(DOCUMENTS, name);
      const bytes = fs.readFileSync(file);
      return { name, contenders: [() => timed(() => validator.validate(bytes)), () => saxon.time(file)] };
    });
    await inTurns(
      pairs.flatMap(({ contenders }) => contenders),
      WARM_UP,
    );
    const rows = [];
    for (const { name, contenders } of pairs) {
      const [ours, theirs] = await inTurns(contenders);
      if (ours.findings !== theirs.findings) throw new Error(`Saxon has other findings for ${name}`);
      const detail = `${times(ours)} against ${times(theirs)}`;
      rows.push(atMost(0.333, `${name}, time against Saxon-HE's`, ours.wall / theirs.wall, 'x', detail));
    }
    return rows;
  } finally {
    saxon.stop();
  }
}

async function scaling(validator, document) {
  const tenfold = document.replace(/(?<=<structuredBody>)[^]*(?=<\/structuredBody>)/, (body) => body.repeat(10));
  const contenders = [document, tenfold].map((text) => () => timed(() => validator.validate(text)));
  await inTurns(contenders, WARM_UP);
  const [small, large] = await inTurns(contenders);
  const size = tenfold.length / document.length;
  const detail = `${times(large)} against ${times(small)} for ${size.toFixed(1)} times the size`;
  return [atMost(15, 'Time for ten times the document', (large.wall / small.wall) * (10 / size), 'x', detail)];
}

/** ACKs on a v2 link, with the node idle and with the node never out of work. */
async function acksMeanwhile(document) {
  const port = await support.freePort();
  const loop = `if (msg.until < Date.now()) return [null, { payload: msg.rounds }];
    msg.rounds = (msg.rounds ?? 0) + 1;
    return [msg, null];`;
  const red = await support.startNodeRed({
    flows: [
      { id: 'link', type: 'hl7-link', port },
      { id: 'in', type: 'hl7-mllp-in', link: 'link', wires: [[], []] },
      { id: 'check', type: 'hl7-schematron', ...OPTIONS, wires: [['again'], ['again']] },
      { id: 'again', type: 'function', func: loop, outputs: 2, wires: [['check'], ['rounds']] },
      { id: 'rounds', type: 'probe' },
    ],
  });
  const acks = async () => {
    const { perSecond, p99ms } = await load({ port, seconds: 2 });
    return { perSecond, p99ms };
  };
  async function acksWhileValidating() {
    await red.send('check', { payload: document, until: Date.now() + 2300 });
    await sleep(200);
    return { ...(await acks()), documents: (await red.probe('rounds').next()).payload };
  }
  try {
    await (await support.connectPeer(port)).close();
    await acksWhileValidating();
    const [idle, busy] = await inTurns([acks, acksWhileValidating], 3);
    const rates = (run) => `${Math.round(run.perSecond)}/s, p99 ${run.p99ms.toFixed(1)} ms`;
    const detail = `${rates(busy)} beside ${busy.documents} documents, against ${rates(idle)}`;
    return [atMost(3, 'Slowing of ACKs while validating', idle.perSecond / busy.perSecond, 'x', detail)];
  } finally {
    await red.stop();
  }
}

export async function benchSchematron() {
  const document = fs.readFileSync(path.join(DOCUMENTS, 'ccd-1.xml'), 'utf8');
  const validator = new SchematronValidator(OPTIONS);
  try {
    const rows = [await loading(), await againstSaxon(validator), await scaling(validator, document)];
    return [...rows.flat(), ...(await acksMeanwhile(document))];
  } finally {
    await validator.close();
  }
}

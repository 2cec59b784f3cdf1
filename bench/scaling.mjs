// What a second instance adds when flows are the bottleneck, and what more schemas add when the writer is.
import support from '../test/support/index.js';
import traffic from '../test/support/traffic.js';
import { feed, startServer } from './support/contenders.mjs';
import { message } from './support/load.mjs';
import { atLeast, mediansInTurns, noted, rounded } from './support/measure.mjs';
import { startDatabase } from './support/postgres.mjs';

const { eventually, freePort, startNodeRed } = support;
const LONG_WAIT = { timeout: 600_000 };
const LINKS = 8;
const GROUPS = 4;
const BLOCK = 'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5); return msg;';

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
let sent = 0;

/** Sends so many messages to each port at once. The clock runs until every store has them all finished. */
async function rateOf(ports, each, stores) {
  const started = performance.now();
  const send = (port, left) => traffic.sendPersistently(port, () => left-- > 0 && message(`run-${++sent}`));
  const acked = (await Promise.all(ports.map((port) => send(port, each)))).flat().length;
  const open = "SELECT state FROM messages WHERE state || '' IN ('queued', 'held') LIMIT 1";
  for (const { query } of stores) await eventually(async () => (await query(open)).length === 0, LONG_WAIT);
  const rate = acked / ((performance.now() - started) / 1000);
  for (const { query } of stores) {
    const [failed] = await query("SELECT failure FROM messages WHERE state = 'error' LIMIT 1");
    if (failed) throw new Error(`A message failed: ${failed.failure}`);
  }
  return rate;
}

/** The instances start one after another, so the later ones have their links by handover. */
async function startCluster(database, size) {
  const store = database.newStore();
  const flows = times(LINKS, (link) => feed(`feed${link}`, `\${PORT_${link}}`, { store: 'store' }))
    .flat()
    .map((node) => (node.func ? { ...node, func: BLOCK } : node));
  const [reds, ports] = [[], []];
  while (reds.length < size) {
    const own = await Promise.all(times(LINKS, freePort));
    const env = Object.fromEntries(own.map((port, link) => [`PORT_${link}`, String(port)]));
    reds.push(await startNodeRed({ env, flows: [store.storeNode, ...flows] }));
    ports.push(own);
    const shares = 'SELECT count(*)::int FROM channels WHERE owner IS NOT NULL GROUP BY owner';
    const isEven = (rows) => rows.length === reds.length && rows.every(({ count }) => count === LINKS / reds.length);
    await eventually(async () => isEven(await store.query(shares)), LONG_WAIT);
  }
  // Two senders keep ahead of a link's flow. As behind a balancer, they reach either instance, whichever owns the link.
  const reached = times(LINKS, (link) => times(2, (sender) => ports[sender % size][link])).flat();
  return { reds, rate: (seconds) => rateOf(reached, 12 * seconds, [store]) };
}

/** One instance relays several feeds, through a database that is 1 ms away. */
async function startGroups(database, schemas, { destination, ackWhen, perSecond }) {
  const stores = times(schemas, (index) => database.newStore({ id: `store${index}`, distant: true }));
  const ports = await Promise.all(times(GROUPS, freePort));
  const feeds = ports.flatMap((port, at) => feed(`feed${at}`, port, { destination, store: `store${at % schemas}` }));
  const red = await startNodeRed({
    flows: [
      ...stores.map(({ storeNode }) => storeNode),
      ...feeds.map((node) => (node.type === 'hl7-mllp-in' ? { ...node, ackWhen } : node)),
    ],
  });
  return { reds: [red], rate: (seconds) => rateOf(ports, (perSecond / GROUPS) * seconds, stores) };
}

async function compare(starters, { turns, seconds }) {
  const running = [];
  try {
    for (const [name, start] of Object.entries(starters)) running.push({ name, ...(await start()) });
    const runs = Object.fromEntries(running.map(({ name, rate }) => [name, () => rate(seconds)]));
    await mediansInTurns(runs, 1);
    const rates = Object.entries(await mediansInTurns(runs, turns));
    return [rates[1][1] / rates[0][1], 'x', rates.map(([name, rate]) => `${name} ${rounded(rate)}/s`).join(', ')];
  } finally {
    await Promise.all(running.flatMap(({ reds }) => reds.map((red) => red.stop())));
  }
}

export async function benchScaling(schedule = { turns: 5, seconds: 4 }) {
  const database = await startDatabase();
  const destination = await startServer('destination');
  const instances = { one: () => startCluster(database, 1), two: () => startCluster(database, 2) };
  async function compareSchemas(name, load) {
    const start = (schemas) => () => startGroups(database, schemas, { destination: destination.port, ...load });
    const result = await compare({ one: start(1), four: start(GROUPS) }, schedule);
    return noted(`Four schemas against one, with 1 ms each way, ${name}`, ...result);
  }
  try {
    return [
      atLeast(1.6, 'Two instances against one, with flows of 5 ms', ...(await compare(instances, schedule))),
      await compareSchemas('ordinary relays', { perSecond: 400 }),
      await compareSchemas('relays whose flows give the ACK', { ackWhen: 'flow', perSecond: 40 }),
    ];
  } finally {
    await Promise.all([database.stop(), destination.stop()]);
  }
}

// The console's searches among a million stored messages, through the routes of a real Node-RED.
// It needs about 1.5 GB in the temporary folder, and removes it.
import fs from 'node:fs';
import path from 'node:path';
import { contentOf, firstMessage, plainDialect } from '../dist/lib/store/content.js';
import { openForWriting } from '../dist/lib/store/sqlite/file.js';
import consoleSupport from '../test/support/console.js';
import support from '../test/support/index.js';
import { atMost, median, noted } from './support/measure.mjs';

const { adt, consoleOf } = consoleSupport;
const MESSAGES = 1_000_000;
const LINKS = 10;
const PATIENTS = 50_000;
const QUEUED = 20_000;
const TURNS = 21;
const PAGE_WITHIN_MS = 100;
const ACKS = 300;
const RESULTS = 'OBX|1|NM|2345-7^Glucose^LN||94|mg/dL|70-99|N|||F\r'.repeat(8);

const p99 = (numbers) => numbers.toSorted((a, b) => a - b)[Math.floor(0.99 * numbers.length)];

/**
 * Ten busy links, and a quiet one whose only message is the oldest. One message in a thousand failed, and the last link
 * has a backlog. Rows are made in SQL, since a million real arrivals would take many minutes.
 */
function fill(file) {
  const sample = Buffer.from(adt('@ID', { patient: '@PATIENT', more: RESULTS }));
  const { charset, topic, sender } = contentOf(sample, 'v2', firstMessage(plainDialect('v2'), sample));
  const start = Date.now() - MESSAGES * 1000;
  const numbers = `WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < ${MESSAGES})`;
  const patient = `'P' || (n * 7919 % ${PATIENTS})`;
  const waits = `n % ${LINKS} = ${LINKS - 1} AND n > ${MESSAGES - QUEUED * LINKS}`;
  const { connection, close } = openForWriting(file);
  connection.exec(`
    PRAGMA journal_mode = OFF; PRAGMA cache_size = -200000; BEGIN;
    ${numbers} INSERT INTO bodies
      SELECT n, CAST(replace(replace('${sample}', '@ID', 'C' || n), '@PATIENT', ${patient}) AS BLOB) FROM numbers;
    ${numbers} INSERT INTO messages (id, channel, lane, state, created_at, closed_at, closed_order, body_id, size,
        format, charset, digest, topic, control_id, patient_id, sender, remote, reply)
      SELECT n, CASE WHEN n = 1 THEN 'out:quiet' ELSE 'out:link' || (n % ${LINKS}) END, '',
        CASE WHEN ${waits} THEN 'queued' WHEN n % 1000 = 3 THEN 'error' WHEN n = 2 THEN 'discarded' ELSE 'done' END,
        ${start} + n * 1000, CASE WHEN NOT (${waits}) THEN ${start} + n * 1000 END, CASE WHEN NOT (${waits}) THEN n END,
        n, ${sample.length}, 'v2', '${charset}', hex(randomblob(11)), '${topic}', 'C' || n, ${patient}, '${sender}',
        '127.0.0.1:50000', randomblob(110) FROM numbers;
    UPDATE counters SET last_id = ${MESSAGES}, last_closed = ${MESSAGES};
    UPDATE patient_index SET indexed_through = ${MESSAGES};
    COMMIT; PRAGMA journal_mode = WAL`);
  close();
}

/** Asks as the sidebar does, until a page is full or the search ends. */
async function firstPage(api, filter, goOn = () => true) {
  let [found, before] = [0, undefined];
  do {
    const page = await api.post('messages/search', { ...filter, before, limit: 50 - found });
    found += page.messages.length;
    before = page.next;
  } while (before && found < 50 && goOn());
  return { found, before };
}

/** Resolves to all of a row but its target. */
async function timeSearch(api, [name, filterOf, expected], turns = TURNS) {
  const times = [];
  for (let turn = 0; turn < turns; turn++) {
    const start = performance.now();
    const { found } = await firstPage(api, filterOf(turn));
    times.push(performance.now() - start);
    if (found !== expected) throw new Error(`${name}: found ${found} messages instead of ${expected}`);
  }
  const detail = `median of ${turns}; slowest ${Math.max(...times).toFixed(1)} ms`;
  return [name, median(times), 'ms', detail];
}

async function ackTimes(sender) {
  const times = [];
  while (times.length < ACKS) {
    const message = adt(crypto.randomUUID(), { more: RESULTS });
    const start = performance.now();
    const reply = await sender.exchange(message);
    times.push(performance.now() - start);
    if (!reply.includes('MSA|AA')) throw new Error('A message was not accepted');
  }
  return times;
}

/** Without and with a search that finds nothing, in turns. */
async function acksDuringSearch(api, port) {
  const sender = await exchanger(port);
  const [idle, busy] = [[], []];
  await ackTimes(sender);
  for (let turn = 0; turn < 5; turn++) {
    idle.push(...(await ackTimes(sender)));
    let measuring = true;
    const searching = (async () => {
      while (measuring) await firstPage(api, { text: 'nowhere' }, () => measuring);
    })();
    busy.push(...(await ackTimes(sender)));
    measuring = false;
    await searching;
  }
  sender.close();
  const spread = (times) => `${median(times).toFixed(2)} ms, p99 ${p99(times).toFixed(1)} ms`;
  const detail = `${spread(busy)} against ${spread(idle)}`;
  return atMost(2, 'ACK time during a text search', median(busy) / median(idle), 'x', detail);
}

/** The test peer polls for its replies, which is too coarse for timing. */
async function exchanger(port) {
  const { socket } = await support.connectPeer(port);
  socket.removeAllListeners('data').setNoDelay();
  const exchange = (message) => new Promise((resolve) => socket.once('data', resolve).write(support.mllp(message)));
  return { exchange, close: () => socket.destroy() };
}

export async function benchSearch() {
  const userDir = support.tempDir();
  let red;
  try {
    fill(path.join(userDir, 'hl7', 'store.sqlite'));
    const port = await support.freePort();
    const flows = [
      { id: 'ward', type: 'hl7-link', port },
      { id: 'in', type: 'hl7-mllp-in', link: 'ward', wires: [[], []] },
    ];
    red = await support.startNodeRed({ userDir, flows });
    const api = consoleOf(red);
    await api.link('ward', ({ state }) => state === 'listening');
    const rows = [];
    for (const search of [
      ['First page', () => ({}), 50],
      ['First page of a link', (turn) => ({ link: `link${turn % LINKS}` }), 50],
      ['First page of errors', () => ({ state: 'error' }), 50],
      ['First page of queued messages', () => ({ state: 'queued' }), 50],
      ['First page of finished messages', () => ({ state: 'done' }), 50],
      ['The only discarded message', () => ({ state: 'discarded' }), 1],
      ['By control ID', (turn) => ({ controlId: `C${1 + turn * 45_007}` }), 1],
      ['By patient ID', (turn) => ({ patientId: `P${1 + turn * 2003}` }), MESSAGES / PATIENTS],
    ]) {
      rows.push(atMost(PAGE_WITHIN_MS, ...(await timeSearch(api, search))));
    }
    const farBack = await timeSearch(
      api,
      ['A link whose last message is a million back', () => ({ link: 'quiet' }), 1],
      3,
    );
    const throughAll = await timeSearch(api, ['A text search through all', () => ({ text: 'nowhere' }), 0], 1);
    return [...rows, noted(...farBack), noted(...throughAll), await acksDuringSearch(api, port)];
  } finally {
    await red?.stop();
    fs.rmSync(userDir, { recursive: true, force: true });
  }
}

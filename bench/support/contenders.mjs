import { fork } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { all } from '../../dist/lib/store/sql.js';
import { Connection } from '../../dist/lib/store/sqlite/connection.js';
import support from '../../test/support/index.js';
import platforms from '../../test/support/platform.js';
import { load } from './load.mjs';

const { connectPeer, endWithTests, eventually, freePort, startNodeRed, tempDir } = support;
const LONG_WAIT = { timeout: 7_200_000 };
const WAITING = "SELECT channel FROM messages WHERE state IN ('queued', 'held')";
const STAGED = "SELECT channel FROM staged WHERE state = 'queued'";

/** One of the servers in server.cjs, in a process of its own on the same Node.js as ours. */
export async function startServer(name, port) {
  port ??= await freePort();
  const folder = tempDir();
  const options = { execPath: platforms.platform().node, execArgv: ['--no-warnings'] };
  const child = endWithTests(fork(new URL('server.cjs', import.meta.url), [name, port, folder], options));
  (await connectPeer(port)).close();
  return {
    port,
    rate: async (work) => {
      const started = performance.now();
      return (await load({ ...work, port })).acked / ((performance.now() - started) / 1000);
    },
    countIn: async () => (await Promise.all([once(child, 'message'), child.send('tally')]))[0][0],
    async stop() {
      await Promise.all([once(child, 'exit'), child.kill()]);
      fs.rmSync(folder, { recursive: true });
    },
  };
}

/** mllp in → a function that reads one field → mllp out, if there is a destination, or else the nodes `next`. All else is at its default. */
export function feed(name, port, { destination, store, next = [] } = {}) {
  const func = "if (!msg.payload.get('PID-3.1')) throw new Error('No patient'); return msg;";
  const out = [
    { id: `${name}-to`, type: 'hl7-link', port: destination, store },
    { id: `${name}-out`, type: 'hl7-mllp-out', link: `${name}-to`, wires: [[], []] },
  ];
  return [
    { id: `${name}-from`, type: 'hl7-link', port, store },
    { id: `${name}-in`, type: 'hl7-mllp-in', link: `${name}-from`, wires: [[`${name}-read`], []] },
    {
      id: `${name}-read`,
      type: 'function',
      func,
      outputs: 1,
      wires: [destination ? [`${name}-out`] : next.slice(0, 1).map(({ id }) => id)],
    },
    ...(destination ? out : next),
  ];
}

/** A real Node-RED with one feed. `query` reads its store, and is needed for any but the default one. */
export async function startOurs({ destination, next, storeNode, query, ...options } = {}) {
  const port = await freePort();
  const flows = [...feed('feed', port, { destination, next, store: storeNode?.id }), ...(storeNode ? [storeNode] : [])];
  // An http request node sets its status twice for each message, and each report would wake the load client's process.
  const red = await startNodeRed({ flows, allCoreNodes: true, reportsStatus: false, ...options });
  (await connectPeer(port)).close();
  await load({ port, seconds: 0.1 });
  if (!query) {
    const connection = new Connection(path.join(red.userDir, 'hl7', 'store.sqlite'));
    query = (sql) => connection.drive(all(sql));
  }
  const tables = storeNode?.kind === 'postgres' ? [WAITING] : [WAITING, STAGED];
  /** Resolves once no message waits, in the whole store or in one channel. */
  function finished(channel) {
    const selects = tables.map((select) => (channel ? `${select} AND channel = '${channel}'` : select));
    return eventually(async () => (await query(`${selects.join(' UNION ALL ')} LIMIT 1`)).length === 0, LONG_WAIT);
  }
  return {
    red,
    port,
    query,
    finished,
    /** The clock runs until the store has every message marked finished, and sent if there is a destination. */
    async rate(work) {
      const started = performance.now();
      const { acked } = await load({ ...work, port });
      await finished();
      return acked / ((performance.now() - started) / 1000);
    },
    async stop() {
      const failed = await query("SELECT failure FROM messages WHERE state = 'error' LIMIT 1");
      await red.stop();
      fs.rmSync(red.userDir, { recursive: true });
      if (failed.length > 0) throw new Error(`A message failed: ${failed[0].failure}`);
    },
  };
}

/** Resident megabytes, now and at the most, and CPU seconds so far. Needs Linux. */
export function usageOf(pid) {
  const status = fs.readFileSync(`/proc/${pid}/status`, 'utf8');
  const [megabytes, peakMegabytes] = [/VmRSS:\s*(\d+)/, /VmHWM:\s*(\d+)/].map((line) => line.exec(status)[1] / 1024);
  const [user, system] = fs.readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ').slice(11, 13);
  return { megabytes, peakMegabytes, cpuSeconds: (Number(user) + Number(system)) / 100 };
}

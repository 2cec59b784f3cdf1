import { fork } from 'node:child_process';
import { once } from 'node:events';
import support from '../../test/support/index.js';
import postgres from '../../test/support/postgres.js';

/** A PostgreSQL on this machine, with fsync on. Its `distantPort` leads there with 1 ms of delay each way. */
export async function startDatabase() {
  const server = await postgres.startPostgres();
  const client = await server.connect();
  const distantPort = await support.freePort();
  const proxy = support.endWithTests(fork(new URL('delay.cjs', import.meta.url), [distantPort, server.port, 1]));
  await once(proxy, 'message');
  return {
    /** An `hl7-store` node for a new schema, and a function that reads its tables. */
    newStore({ id = 'store', distant } = {}) {
      const place = server.place();
      const storeNode = postgres.postgresNode(id, distant ? { ...place, port: distantPort } : place);
      const query = async (sql) => (await client.query(sql.replace('FROM ', `FROM ${place.schema}.`))).rows;
      return { storeNode, query };
    },
    async stop() {
      proxy.kill();
      await client.end();
      await server.stop();
    },
  };
}

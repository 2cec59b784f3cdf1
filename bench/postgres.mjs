// The same feed on PostgreSQL and on SQLite. The database runs on this machine, with fsync on.
import postgres from '../test/support/postgres.js';
import { startOurs, startServer } from './support/contenders.mjs';
import { noted } from './support/measure.mjs';
import { ratesOf } from './throughput.mjs';

export async function benchPostgres() {
  const server = await postgres.startPostgres();
  const client = await server.connect();
  const destination = await startServer('destination');
  async function compare(name, work, options) {
    const place = server.place();
    const query = async (sql) => (await client.query(sql.replace('FROM ', `FROM ${place.schema}.`))).rows;
    const storeNode = postgres.postgresNode('store', place);
    const stores = { PostgreSQL: () => startOurs({ ...options, storeNode, query }), SQLite: () => startOurs(options) };
    const rates = await ratesOf(stores, work);
    return noted(`PostgreSQL against SQLite, ${name}`, rates.PostgreSQL / rates.SQLite, 'x', rates.detail);
  }
  try {
    return [
      await compare('32 connections', { connections: 32 }),
      await compare('1 connection', {}),
      await compare('relay', {}, { destination: destination.port }),
    ];
  } finally {
    await Promise.all([client.end(), destination.stop()]);
    await server.stop();
  }
}

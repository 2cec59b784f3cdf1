// The same feed on PostgreSQL, near and at a distance, and on SQLite.
import { startOurs, startServer } from './support/contenders.mjs';
import { atLeast, noted } from './support/measure.mjs';
import { startDatabase } from './support/postgres.mjs';
import { ratesOf } from './throughput.mjs';

const DISTANT = 'with 1 ms each way';

export async function benchPostgres(schedule) {
  const database = await startDatabase();
  const destination = await startServer('destination');
  async function compare(name, least, work, options) {
    const stores = {
      PostgreSQL: () => startOurs({ ...options, ...database.newStore() }),
      [DISTANT]: () => startOurs({ ...options, ...database.newStore({ distant: true }) }),
      SQLite: () => startOurs(options),
    };
    const rates = await ratesOf(stores, work, schedule);
    const row = (title, rate) => [`PostgreSQL against SQLite, ${title}`, rate / rates.SQLite, 'x', rates.detail];
    const near = row(name, rates.PostgreSQL);
    return [least ? atLeast(least, ...near) : noted(...near), noted(...row(`${name}, ${DISTANT}`, rates[DISTANT]))];
  }
  try {
    return [
      ...(await compare('32 connections', 0.4, { connections: 32 })),
      ...(await compare('1 connection', undefined, {})),
      ...(await compare('relay', 0.35, {}, { destination: destination.port })),
    ];
  } finally {
    await Promise.all([database.stop(), destination.stop()]);
  }
}

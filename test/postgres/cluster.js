const { PostgresDriver } = require('../../dist/lib/store/postgres/driver');
const { startPostgres } = require('../support/postgres');

/** Call it inside `describe`. The result has the server as `server` while that suite runs. */
function usePostgres(options = () => ({})) {
  const cluster = {};
  before(async () => (cluster.server = await startPostgres(await options())));
  // A test that failed may have left it stopped.
  beforeEach(() => cluster.server.start());
  after(() => cluster.server?.stop());
  return cluster;
}

const postgres = (place) => new PostgresDriver(place);

module.exports = { postgres, usePostgres };

const { Store } = require('../../dist/lib/store/store');
const consoleStoreSuite = require('../lib/console/store-suite');
const storeContract = require('../lib/store/contract');
const { postgres, usePostgres } = require('./cluster');

describe('store contract on PostgreSQL', () => {
  const cluster = usePostgres();
  describe('messages and channels', () =>
    storeContract(() => {
      const place = cluster.server.place();
      return () => postgres(place);
    }));
  describe('console', () => consoleStoreSuite(() => new Store(postgres(cluster.server.place()))));
});

const storeContract = require('../lib/store/contract');
const { postgres, usePostgres } = require('./cluster');

describe('store contract on PostgreSQL', () => {
  const cluster = usePostgres();
  storeContract(() => {
    const place = cluster.server.place();
    return () => postgres(place);
  });
});

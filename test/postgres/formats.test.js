const { assertCarriesOn, dumpOf } = require('../lib/store/formats/format-1');
const { postgresNode } = require('../support/postgres');
const { usePostgres } = require('./cluster');

describe('released formats on PostgreSQL', function () {
  this.timeout(120_000);
  const cluster = usePostgres();

  it('works on from a store of format 1', async () => {
    await cluster.server.admin(`SET ROLE hl7; ${dumpOf('postgres')}`);
    await assertCarriesOn(postgresNode('store', { ...cluster.server.place(), schema: 'hl7' }));
  });
});

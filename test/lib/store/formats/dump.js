const { execFileSync } = require('node:child_process');
const { postgresProgram } = require('../../../support/postgres');

/** SQL that makes a PostgreSQL store anew. The instances are left out, since their names hold the machine's. */
function postgresDump({ host, port, database, user, password, schema }) {
  const env = { PGHOST: host, PGPORT: port, PGUSER: user, PGPASSWORD: password };
  const options = ['--inserts', '--no-owner', '--schema', schema, '--exclude-table-data', `${schema}.instances`];
  const dump = String(execFileSync(postgresProgram('pg_dump'), [...options, database], { env }));
  return dump.replace(/^(--.*|\\.*)?\n/gm, '');
}

module.exports = { postgresDump };

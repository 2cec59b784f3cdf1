// A throwaway MariaDB server from the system's binaries, on loopback.
const { execFile, spawn } = require('node:child_process');
const { once } = require('node:events');
const path = require('node:path');
const { promisify } = require('node:util');
const { endWithTests, tempDir } = require('./cleanup');
const { eventually } = require('./eventually');
const { freePort } = require('./ports');

const run = promisify(execFile);
const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };

/** It has the database `hl7`, which the user `hl7` may use with the password `hl7`. */
async function startMariaDb() {
  const [folder, port] = [tempDir(), await freePort()];
  const socket = path.join(folder, 'socket');
  const asRoot = process.getuid() === 0 ? ['--user=root'] : [];
  const options = ['--no-defaults', `--datadir=${path.join(folder, 'data')}`, '--innodb-log-file-size=8M', ...asRoot];
  const client = [
    '--no-defaults',
    `--socket=${socket}`,
    '--user=root',
    '--batch',
    '--skip-column-names',
    '--unbuffered',
  ];
  await run('mariadb-install-db', [...options, '--auth-root-authentication-method=normal', '--skip-test-db'], { env });
  let child;
  const server = {
    port,
    /** Resolves to the lines of the result. */
    sql: async (text) => (await run('mariadb', [...client, '-e', text])).stdout.split('\n').filter(Boolean),
    /** Resolves, once the table is locked, to the function that unlocks it. */
    async lock(table) {
      const session = endWithTests(spawn('mariadb', client));
      session.stdin.write(`LOCK TABLES ${table} WRITE; SELECT 1;\n`);
      await once(session.stdout, 'data');
      return () => Promise.all([once(session, 'exit'), session.stdin.end()]);
    },
    async start() {
      const address = ['--bind-address=127.0.0.1', `--port=${port}`, `--socket=${socket}`];
      child = endWithTests(spawn('mariadbd', [...options, ...address], { env, stdio: 'ignore' }));
      await eventually(() => server.sql('SELECT 1'), { timeout: 60_000 });
    },
    stop: () => Promise.all([once(child, 'exit'), child.kill()]),
  };
  await server.start();
  await server.sql("CREATE DATABASE hl7; GRANT ALL ON hl7.* TO hl7@'127.0.0.1' IDENTIFIED BY 'hl7'");
  return server;
}

module.exports = { startMariaDb };

// A throwaway PgBouncer in front of a test's cluster, on loopback.
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { connectPeer, endWithTests, freePort, tempDir } = require('../support');

/** `settings` are lines of its configuration. Resolves to the same place, reached through it. */
async function startPgBouncer(place, ...settings) {
  const [folder, port] = [tempDir(), await freePort()];
  const [users, configuration] = ['users', 'pgbouncer.ini'].map((name) => path.join(folder, name));
  fs.writeFileSync(users, `"${place.user}" "${place.password.replaceAll('"', '""')}"\n`);
  const lines = [
    ...['[databases]', `${place.database} = host=${place.host} port=${place.port}`],
    ...['[pgbouncer]', `listen_addr = ${place.host}`, `listen_port = ${port}`, 'unix_socket_dir ='],
    ...['auth_type = scram-sha-256', `auth_file = ${users}`, ...settings],
  ];
  fs.writeFileSync(configuration, lines.join('\n'));
  // It refuses to run as root.
  const asUser = process.getuid() === 0 ? ['--user', 'nobody'] : [];
  if (asUser.length > 0) fs.chmodSync(folder, 0o755);
  const env = { PATH: `${process.env.PATH}:/usr/sbin` };
  const child = endWithTests(spawn('pgbouncer', [...asUser, configuration], { env, stdio: 'ignore' }));
  await once(child, 'spawn');
  (await connectPeer(port)).close();
  return { place: { ...place, port }, stop: () => child.kill() && once(child, 'exit') };
}

module.exports = { startPgBouncer };

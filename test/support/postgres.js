// A throwaway PostgreSQL cluster from the system's binaries, on loopback, with fsync on.
const { execFileSync, spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { Client } = require('pg');
const { endWithTests, tempDir } = require('./cleanup');
const { eventually } = require('./eventually');
const { freePort } = require('./ports');

const DEBIAN = '/usr/lib/postgresql';
const HOST = '127.0.0.1';
const PASSWORD = 'a "secret" of\'s';

/** The path of one of PostgreSQL's programs. */
function postgresProgram(name) {
  const versions = fs.existsSync(DEBIAN) ? fs.readdirSync(DEBIAN).sort((a, b) => b - a) : [];
  const folders = process.env.HL7_POSTGRES_BIN
    ? [process.env.HL7_POSTGRES_BIN]
    : versions.map((v) => `${DEBIAN}/${v}/bin`);
  const folder = folders.find((candidate) => fs.existsSync(path.join(candidate, 'initdb')));
  if (!folder) throw new Error('PostgreSQL is not installed. Install the package postgresql, or set HL7_POSTGRES_BIN');
  return path.join(folder, name);
}

/** PostgreSQL refuses to run as root. */
function account() {
  if (process.getuid() !== 0) return {};
  const id = (flag) => Number(execFileSync('id', [flag, 'nobody']));
  return { uid: id('-u'), gid: id('-g') };
}

class Postgres {
  log = '';
  #account = account();
  #folder = tempDir();
  #data = path.join(this.#folder, 'data');
  #child;
  #schemas = 0;

  async create({ settings = {}, tls }) {
    this.port = await freePort();
    this.#own(this.#folder);
    const passwordFile = this.#write('password', PASSWORD);
    const initdb = ['-D', this.#data, '-U', 'admin', '--pwfile', passwordFile, '-A', 'scram-sha-256', '--no-sync'];
    execFileSync(postgresProgram('initdb'), [...initdb, '-E', 'UTF8', '--no-locale'], {
      ...this.#account,
      cwd: this.#folder,
    });
    this.settings = {
      listen_addresses: HOST,
      port: this.port,
      unix_socket_directories: '',
      fsync: 'on',
      // These leave nothing behind outside the folder.
      dynamic_shared_memory_type: 'mmap',
      ...(tls && {
        ssl: 'on',
        ssl_cert_file: this.#write('cert', tls.cert),
        ssl_key_file: this.#write('key', tls.key),
      }),
      ...settings,
    };
    await this.start();
    await this.admin(`CREATE ROLE hl7 LOGIN PASSWORD $$${PASSWORD}$$`, 'postgres');
    await this.admin('CREATE DATABASE hl7 OWNER hl7', 'postgres');
    return this;
  }

  /** Where a store can live, as an ordinary user, in a schema that no other call got. */
  place() {
    return {
      host: HOST,
      port: this.port,
      database: 'hl7',
      user: 'hl7',
      password: PASSWORD,
      schema: `s${++this.#schemas}`,
    };
  }

  /** A superuser's connection. */
  async connect(database = 'hl7') {
    const client = new Client({ host: HOST, port: this.port, user: 'admin', password: PASSWORD, database, ssl: false });
    client.on('error', () => {});
    return client.connect();
  }

  /** Runs SQL as the superuser, and resolves to its rows. */
  async admin(sql, database) {
    const client = await this.connect(database);
    try {
      return (await client.query(sql)).rows;
    } finally {
      await client.end();
    }
  }

  async start() {
    if (this.#child) return;
    const settings = Object.entries(this.settings).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
    const options = { ...this.#account, cwd: this.#folder, stdio: ['ignore', 'ignore', 'pipe'] };
    this.#child = endWithTests(spawn(postgresProgram('postgres'), ['-D', this.#data, ...settings], options));
    this.#child.stderr.setEncoding('utf8').on('data', (text) => (this.log += text));
    await eventually(() => this.admin('SELECT 1', 'postgres'), { timeout: 45_000 }).catch((cause) => {
      throw new Error(`PostgreSQL did not start:\n${this.log.slice(-2000)}`, { cause });
    });
  }

  /** A fast shutdown. */
  stop() {
    return this.#end('SIGINT');
  }

  /** An immediate one, after which the server must recover from its log. */
  crash() {
    return this.#end('SIGQUIT');
  }

  async #end(signal) {
    const child = this.#child;
    this.#child = undefined;
    if (child?.kill(signal)) await once(child, 'close');
  }

  #write(name, content) {
    const file = path.join(this.#folder, name);
    fs.writeFileSync(file, content, { mode: 0o600 });
    this.#own(file);
    return file;
  }

  #own(file) {
    if (this.#account.uid) fs.chownSync(file, this.#account.uid, this.#account.gid);
  }
}

/** `settings` are the server's own, and `tls` is `{ cert, key }` as PEM. */
function startPostgres(options = {}) {
  return new Postgres().create(options);
}

/** An `hl7-store` node for a place. */
function postgresNode(id, { password, ...place }) {
  return { id, type: 'hl7-store', kind: 'postgres', ...place, credentials: { password } };
}

module.exports = { postgresNode, postgresProgram, startPostgres };

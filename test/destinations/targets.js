// Real destinations. Each has the nodes that deliver to it, what has arrived, and three ways to go wrong, each of
// which resolves to the function that ends it.
const fs = require('node:fs');
const path = require('node:path');
const { tempDir } = require('../support');
const { fn } = require('../support/feed');
const { httpRequest, httpService } = require('../support/http');

const RETRIES = { retryDelay: 20, maxRetryDelay: 200 };
const destination = (next) => ({ id: 'first', type: 'hl7-destination', output: 'text', ...RETRIES, wires: [[next]] });

async function http() {
  const service = await httpService();
  const answering = (answer) => {
    service.answer = answer;
    return () => (service.answer = () => 200);
  };
  return {
    nodes: [destination('write'), httpRequest('write', service.url)],
    arrived: () => service.accepted,
    down: () => service.stop().then(() => service.start),
    erroring: () => answering(() => 500),
    stalled() {
      let release;
      const released = new Promise((resolve) => (release = resolve));
      answering(() => released);
      return () => release(200);
    },
    close: service.stop,
  };
}

const credentials = { user: 'hl7', password: 'hl7' };
const MYSQL_NODES = {
  withDone: (port) => [
    { id: 'db', type: 'MySQLdatabase', host: '127.0.0.1', port, db: 'hl7', credentials },
    { id: 'write', type: 'mysql', mydb: 'db', wires: [[]] },
  ],
  withoutDone: (port) => [
    { id: 'db', type: 'Stackhero-MySQL-Server', host: '127.0.0.1', port, database: 'hl7', credentials },
    { id: 'write', type: 'Stackhero-MySQL', server: 'db', wires: [[]] },
  ],
};

let tables = 0;

async function mariaDb(server, kind) {
  const table = `hl7.results${++tables}`;
  await server.sql(`CREATE TABLE ${table} (place SERIAL, id TEXT)`);
  const insert = `msg.topic = 'INSERT INTO ${table} (id) VALUES (?)'; msg.payload = [msg.hl7.controlId]; return msg`;
  return {
    nodes: [destination('sql'), fn('sql', insert, 'write'), ...MYSQL_NODES[kind](server.port)],
    arrived: () => server.sql(`SELECT id FROM ${table} ORDER BY place`),
    down: () => server.stop().then(() => server.start),
    async erroring() {
      await server.sql(`RENAME TABLE ${table} TO ${table}_away`);
      return () => server.sql(`RENAME TABLE ${table}_away TO ${table}`);
    },
    stalled: () => server.lock(table),
  };
}

function folder() {
  const parent = path.join(tempDir(), 'share');
  const folder = path.join(parent, 'drop');
  fs.mkdirSync(folder, { recursive: true });
  function away(putInItsPlace) {
    fs.renameSync(parent, `${parent}-away`);
    putInItsPlace?.();
    return () => {
      fs.rmSync(parent, { force: true });
      fs.renameSync(`${parent}-away`, parent);
    };
  }
  return {
    nodes: [{ id: 'first', type: 'hl7-file-out', folder, filename: '{id}.hl7', ...RETRIES }],
    /** By the time of writing, which is coarse, and then by id. */
    arrived() {
      const files = fs.readdirSync(folder).filter((name) => !name.startsWith('.'));
      const timeOf = (name) => fs.statSync(path.join(folder, name)).mtimeMs;
      files.sort((a, b) => timeOf(a) - timeOf(b) || parseInt(a) - parseInt(b));
      return files.map((name) => fs.readFileSync(path.join(folder, name), 'utf8').split('|')[9]);
    },
    down: () => away(),
    erroring: () => away(() => fs.writeFileSync(parent, '')),
    stalled: () => away(),
    isNeverRepeated: true,
  };
}

module.exports = { folder, http, mariaDb };

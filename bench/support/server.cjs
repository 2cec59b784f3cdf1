// The servers that we are measured against, each run as `node server.cjs NAME PORT [FOLDER]`.
const net = require('node:net');
const path = require('node:path');

const [name, port, folder] = process.argv.slice(2);
const address = { host: '127.0.0.1', port: Number(port) };

function bareServer(onFrame) {
  const serve = (socket) => {
    let chunks = [];
    socket.on('error', () => {});
    socket.on('data', (chunk) => {
      chunks.push(chunk);
      // Each sender waits for its ACK, so a frame ends where a read does.
      if (chunk.at(-1) !== 0x0d || (chunk.at(-2) ?? chunks.at(-2)?.at(-1)) !== 0x1c) return;
      const frame = chunks.length === 1 ? chunk : Buffer.concat(chunks);
      chunks = [];
      const id = frame.toString('latin1', 0, 200).split('|')[9];
      onFrame(frame, () => socket.write(`\x0bMSH|^~\\&|||||20260102||ACK|1|P|2.5.1\rMSA|AA|${id}\r\x1c\r`), id);
    });
  };
  net.createServer({ noDelay: true }, serve).listen(address);
}

const SERVERS = {
  'simple-hl7'() {
    const onMessage = (error, request, response) => {
      if (!error && request.msg.getSegment('PID').getComponent(3, 1)) response.end();
    };
    require('simple-hl7').Server.createTcpServer(onMessage).start(address);
  },

  '@medplum/hl7'() {
    const { Hl7Server } = require('@medplum/hl7');
    const serve = (connection) =>
      connection.addEventListener('message', ({ message }) => {
        if (message.getSegment('PID').getComponent(3, 1)) connection.send(message.buildAck());
      });
    new Hl7Server(serve).start(address);
  },

  /** The least that a durable receiver can do, on the same SQLite as ours. */
  floor() {
    const Database = process.getBuiltinModule('node:sqlite')?.DatabaseSync ?? require('libsql');
    const database = new Database(path.join(folder, 'floor.sqlite'));
    database.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE messages (body BLOB)');
    const insert = database.prepare('INSERT INTO messages VALUES (:body)');
    const waiting = [];
    function commit() {
      database.exec('BEGIN');
      for (const { body } of waiting) insert.run({ body });
      database.exec('COMMIT');
      for (const { acknowledge } of waiting.splice(0)) acknowledge();
    }
    bareServer((body, acknowledge) => waiting.push({ body, acknowledge }) === 1 && setImmediate(commit));
  },

  http() {
    require('node:http')
      .createServer((request, response) => request.resume().on('end', () => response.end()))
      .listen(address);
  },

  /** Acknowledges at once. Asked, it says how many messages came, and how many were out of their sender's or run's order. */
  destination() {
    const tally = { received: 0, outOfOrder: 0 };
    const last = new Map();
    const runs = new Set();
    let lastRun;
    bareServer((frame, acknowledge, id) => {
      acknowledge();
      // The load's control IDs are a run's name and a rising number.
      const [run, number] = id.split('-');
      const sender = run + frame.toString('latin1', 0, 40).split('|')[2];
      if (Number(number) <= (last.get(sender) ?? 0) || (run !== lastRun && runs.has(run))) tally.outOfOrder++;
      runs.add((lastRun = run));
      last.set(sender, Number(number));
      tally.received++;
    });
    process.on('message', () => process.send(tally));
  },
};

SERVERS[name]();
process.on('disconnect', () => process.exit());

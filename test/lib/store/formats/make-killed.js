// node test/lib/store/formats/make-killed.js CHECKOUT: freezes the stores that a built release leaves when it is killed.
// It needs pg_dump. killed.js says what they hold.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { gzipSync } = require('node:zlib');
const { postgresDump } = require('./dump');
const { DELIVERED, WAITING, relay, text } = require('./killed');

const ofRelease = (file) => require(path.resolve(process.argv[2], file));
const { SCHEMA_VERSION } = ofRelease('dist/lib/store/schema');
const { connectPeer, eventually, freePort, startNodeRed } = ofRelease('test/support');
const { postgresNode, startPostgres } = ofRelease('test/support/postgres');
const { acknowledgingServer } = ofRelease('test/support/traffic');

const freeze = (ending, bytes) =>
  fs.writeFileSync(path.join(__dirname, `killed-${SCHEMA_VERSION}.${ending}.gz`), gzipSync(bytes, { level: 9 }));

async function runAndKill(storeNode) {
  const [port, destination] = [await freePort(), await acknowledgingServer()];
  const red = await startNodeRed({ flows: [storeNode, ...relay(port, destination.port)] });
  async function send(ids) {
    const sender = await connectPeer(port);
    for (const id of ids) assert.match(await sender.exchange(text(id)), /MSA\|AA/);
  }
  await send(DELIVERED);
  await eventually(() => destination.seen.length === DELIVERED.length);
  await red.stop();
  await destination.close();
  await red.start();
  await send(WAITING.slice(0, -3));
  // By then SQLite's insert buffer has moved its rows on, and only the last three are in it.
  await sleep(1300);
  await send(WAITING.slice(-3));
  await red.kill();
  return red.userDir;
}

async function main() {
  const file = path.join(await runAndKill({ id: 'store', type: 'hl7-store' }), 'hl7', 'store.sqlite');
  freeze('sqlite', fs.readFileSync(file));
  freeze('sqlite-wal', fs.readFileSync(`${file}-wal`));

  const server = await startPostgres();
  const place = { ...server.place(), schema: 'killed' };
  await runAndKill(postgresNode('store', place));
  freeze('postgres.sql', postgresDump(place));
  await server.stop();
  process.exit();
}

void main();

// node delay.cjs PORT TARGET_PORT MS: a loopback proxy that delays each direction, as a network between sites does.
const net = require('node:net');

const [port, targetPort, delayMs] = process.argv.slice(2).map(Number);
const host = '127.0.0.1';
const sleeper = new Int32Array(new SharedArrayBuffer(4));
/** Timers are too coarse for one millisecond, so the thread sleeps, and looks for new bytes this often. */
const STEP_MS = 0.2;
const queue = [];

function pump() {
  while (queue[0]?.dueAt <= performance.now()) queue.shift().act();
  if (queue.length === 0) return;
  Atomics.wait(sleeper, 0, 0, Math.max(0, Math.min(STEP_MS, queue[0].dueAt - performance.now())));
  setImmediate(pump);
}

function later(act) {
  if (queue.push({ act, dueAt: performance.now() + delayMs }) === 1) setImmediate(pump);
}

function pass(from, to) {
  from.on('data', (chunk) => later(() => to.write(chunk)));
  from.on('error', () => {}).on('close', () => later(() => to.end()));
}

net
  .createServer({ noDelay: true }, (client) => {
    const server = net.connect({ host, port: targetPort, noDelay: true });
    pass(client, server);
    pass(server, client);
  })
  .listen({ host, port }, () => process.send('listening'));
process.on('disconnect', () => process.exit());

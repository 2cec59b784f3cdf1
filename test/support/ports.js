// Ports that no other test process, and no outgoing connection, takes between a test's choosing and using them.
const { randomInt } = require('node:crypto');
const { once } = require('node:events');
const net = require('node:net');

// Below the examples' ports, and below those that the system gives to outgoing connections.
const FIRST_PORT = 10_000;
const BLOCKS = 300;
const BLOCK_SIZE = 50;

const unused = [];

/** Resolves to the server, or to nothing if the port is taken. */
async function tryToListen(port) {
  const server = net.createServer((socket) => socket.destroy());
  try {
    await once(server.listen(port, '127.0.0.1'), 'listening');
    return server;
  } catch (error) {
    if (error.code !== 'EADDRINUSE') throw error;
  }
}

/** A process owns a block of ports by listening on the first, so the system ends its claim however it exits. */
async function claimBlock() {
  const offset = randomInt(BLOCKS);
  for (let tried = 0; tried < BLOCKS; tried++) {
    const first = FIRST_PORT + ((offset + tried) % BLOCKS) * BLOCK_SIZE;
    const claim = await tryToListen(first);
    if (!claim) continue;
    claim.unref();
    return Array.from({ length: BLOCK_SIZE - 1 }, (_, index) => first + 1 + index);
  }
  throw new Error('Every block of test ports is in use');
}

/** A port that is free now, and that no test process hands out again while this one runs. */
async function freePort() {
  for (;;) {
    if (unused.length === 0) unused.push(...(await claimBlock()));
    const port = unused.shift();
    const server = await tryToListen(port);
    if (!server) continue;
    await once(server.close(), 'close');
    return port;
  }
}

module.exports = { freePort };

// A well-behaved destination and a persistent source, for tests that put load through a real Node-RED.
const net = require('node:net');
const { setTimeout: sleep } = require('node:timers/promises');
const { ack, field } = require('./messages');
const { listenPeer, mllp } = require('./peer');

function onFrames(socket, handle) {
  let rest = '';
  socket.on('data', (chunk) => {
    const frames = (rest + chunk.toString('latin1')).split('\x1c\r');
    rest = frames.pop();
    for (const frame of frames) handle(frame.slice(1));
  });
}

/** Acknowledges everything. `seen` has each message's control ID, text and connection number. */
async function acknowledgingServer(options) {
  const seen = [];
  let connections = 0;
  const onPeer = ({ socket }) => {
    const connection = ++connections;
    onFrames(socket, (text) => {
      const id = field(text, 'MSH-10');
      seen.push({ id, text, connection });
      socket.write(mllp(ack(`AA|${id}`)));
    });
  };
  return Object.assign(await listenPeer({ ...options, onPeer }), { seen, ids: () => seen.map(({ id }) => id) });
}

/** Sends what `next` gives, each until it is acknowledged, over as many connections as that takes. */
async function sendPersistently(port, next, { seconds = 200 } = {}) {
  const acknowledged = [];
  const deadline = Date.now() + seconds * 1000;
  let text = next();
  while (text && Date.now() < deadline) {
    await new Promise((resolve) => {
      const socket = net.connect({ port, host: '127.0.0.1', noDelay: true }, () => socket.write(mllp(text)));
      socket.setTimeout(20_000, () => socket.destroy());
      socket.on('error', () => {}).on('close', resolve);
      onFrames(socket, (reply) => {
        const id = field(text, 'MSH-10');
        if (!reply.includes(`MSA|AA|${id}\r`)) return socket.destroy();
        acknowledged.push(id);
        text = Date.now() < deadline && next();
        if (text) socket.write(mllp(text));
        else socket.destroy();
      });
    });
    await sleep(20);
  }
  return acknowledged;
}

module.exports = { acknowledgingServer, sendPersistently };

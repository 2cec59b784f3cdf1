// A scripted peer on a raw socket. It shares no code with lib/, so a fault there cannot cancel itself out.
const { once } = require('node:events');
const net = require('node:net');
const { eventually, Inbox } = require('./eventually');
const { freePort } = require('./ports');

const LOOPBACK = '127.0.0.1';
const START = Buffer.from([0x0b]);
const END = Buffer.from([0x1c, 0x0d]);

/** Wraps text (as UTF-8) or bytes in an MLLP frame. */
function mllp(content) {
  return Buffer.concat([START, Buffer.from(content), END]);
}

class Peer {
  isClosed = false;
  #chunks = [];

  constructor(socket) {
    this.socket = socket.setNoDelay(true);
    socket.on('data', (chunk) => this.#chunks.push(chunk));
    socket.on('error', (error) => (this.error = error));
    socket.on('close', () => (this.isClosed = true));
  }

  /** The bytes received and not yet read. */
  get unread() {
    if (this.#chunks.length !== 1) this.#chunks = [Buffer.concat(this.#chunks)];
    return this.#chunks[0];
  }

  /** Writes literal bytes, or text as UTF-8. */
  write(bytes) {
    return new Promise((resolve, reject) => this.socket.write(bytes, (error) => (error ? reject(error) : resolve())));
  }

  writeFrame(content) {
    return this.write(mllp(content));
  }

  readBytes(count, options) {
    return this.#read(`${count} bytes`, () => (this.unread.length >= count ? count : 0), options);
  }

  /** Reads up to and including `end`. */
  readUntil(end, options) {
    const length = () => (this.unread.includes(end) ? this.unread.indexOf(end) + Buffer.byteLength(end) : 0);
    return this.#read('the end of a frame', length, options);
  }

  /** The content of the next MLLP frame, as bytes. Anything before the frame is an error. */
  async readFrame(options) {
    const frame = await this.readUntil(END, options);
    if (frame[0] !== START[0]) throw new Error(`A frame starts with the bytes ${frame.toString('hex', 0, 8)}`);
    return frame.subarray(START.length, -END.length);
  }

  async readText(options) {
    return (await this.readFrame(options)).toString();
  }

  /** Sends a frame and resolves to the text of the reply. */
  async exchange(content, options) {
    await this.writeFrame(content);
    return this.readText(options);
  }

  async closed(options) {
    await eventually(() => this.isClosed, { what: 'the connection to close', ...options });
  }

  end() {
    this.socket.end();
  }

  reset() {
    this.socket.resetAndDestroy();
  }

  close() {
    this.socket.destroy();
  }

  async #read(what, availableLength, options) {
    await eventually(() => availableLength() > 0 || this.isClosed, { what, ...options });
    const [bytes, length] = [this.unread, availableLength()];
    if (length === 0) throw new Error(`The connection closed before ${what}`, { cause: this.error });
    this.#chunks = [bytes.subarray(length)];
    return bytes.subarray(0, length);
  }
}

/** Connects to a loopback port, waiting until something listens there. */
function connectPeer(port, options) {
  async function attempt() {
    const peer = new Peer(net.connect(port, LOOPBACK));
    await once(peer.socket, 'connect');
    return peer;
  }
  return eventually(attempt, { what: `a listener on port ${port}`, ...options });
}

/** Listens on loopback. `accept()` resolves to the next connection; `onPeer` sees each as it comes. */
async function listenPeer({ port, onPeer } = {}) {
  const peers = new Inbox('connection');
  const server = net.createServer((socket) => {
    peers.all.push(new Peer(socket));
    onPeer?.(peers.all.at(-1));
  });
  await once(server.listen(port ?? (await freePort()), LOOPBACK), 'listening');
  return {
    port: server.address().port,
    peers: peers.all,
    accept: (options) => peers.next(options),
    close() {
      for (const peer of peers.all) peer.close();
      return new Promise((resolve) => server.close(() => resolve()));
    },
  };
}

module.exports = { mllp, Peer, connectPeer, listenPeer };

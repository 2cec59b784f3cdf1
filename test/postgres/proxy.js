// Stands between clients and servers on loopback: as a load balancer, or as a network that misbehaves.
const { once } = require('node:events');
const net = require('node:net');
const { freePort } = require('../support');

const HOST = '127.0.0.1';

class Proxy {
  /** Pairs of `client` and `server` sockets. */
  pairs = new Set();
  /** While set, connections are taken and nothing is passed on. */
  hangs = false;
  /** Sees each chunk on its way to the server, and returns the bytes to pass on. */
  toServer = (chunk) => chunk;
  #turn = 0;
  #server = net.createServer({ noDelay: true }, (client) => this.#join(client));

  constructor(ports) {
    this.ports = ports;
  }

  async listen() {
    await once(this.#server.listen(await freePort(), HOST), 'listening');
    this.port = this.#server.address().port;
    return this;
  }

  cut() {
    for (const { client, server } of this.pairs) for (const socket of [client, server]) socket.destroy();
  }

  close() {
    this.#server.close();
    this.cut();
  }

  /** With `deaf` set on a pair, the server's answers and the client's hanging up are not passed on. */
  #join(client) {
    const server = net.connect({ host: HOST, port: this.ports[this.#turn++ % this.ports.length], noDelay: true });
    const pair = { client, server, deaf: false };
    this.pairs.add(pair);
    client.on('data', (chunk) => this.hangs || server.write(this.toServer(chunk, pair)));
    server.on('data', (chunk) => this.hangs || pair.deaf || client.write(chunk));
    client.on('error', () => {}).on('close', () => pair.deaf || server.end());
    server
      .on('error', () => {})
      .on('close', () => {
        client.end();
        this.pairs.delete(pair);
      });
  }
}

/** New connections go to each of the ports in turn. */
function startProxy(...ports) {
  return new Proxy(ports).listen();
}

module.exports = { startProxy };

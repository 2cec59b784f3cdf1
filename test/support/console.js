// For tests of the console: a client of its routes, and a receiver whose verdicts a test decides.
const assert = require('node:assert/strict');
const { eventually } = require('./eventually');
const { connectPeer, listenPeer } = require('./peer');

function adt(controlId, { patient = 'P100', name = 'TESTER^ALEX', event = 'A01', charset = '', more = '' } = {}) {
  const header = `MSH|^~\\&|WARD|NORTH|LAB|NORTH|20260102030405||ADT^${event}|${controlId}|P|2.5.1`;
  return `${header}${charset && `||||||${charset}`}\rPID|1||${patient}^^^NORTH^MR||${name}\r${more}`;
}

const controlIdOf = (message) => String(message).split('|')[9];

/** It answers AE to what holds the word BAD, and AA to the rest. `received` has each message's bytes. */
async function startReceiver(port) {
  const received = [];
  async function serve(peer) {
    for (;;) {
      const message = await peer.readFrame({ timeout: 120_000 });
      received.push(message);
      const [code, reason] = message.includes('BAD') ? ['AE', '|No patient is called BAD'] : ['AA', ''];
      const header = `MSH|^~\\&|LAB|NORTH|WARD|NORTH|20260102030406||ACK|R${received.length}|P|2.5.1`;
      peer.writeFrame(`${header}\rMSA|${code}|${controlIdOf(message)}${reason}\r`);
    }
  }
  // Serving ends when the connection does.
  const server = await listenPeer({ port, onPeer: (peer) => serve(peer).catch(() => {}) });
  return { ...server, received, ids: () => received.map(controlIdOf) };
}

/** Sends messages in turn, and checks that each is accepted. */
async function sendAll(port, ...messages) {
  const sender = await connectPeer(port);
  for (const message of messages) assert.match(await sender.exchange(message), /MSA\|AA/);
  await sender.close();
}

function consoleOf(red, token) {
  async function call(method, path, body, headers, signal) {
    const response = await fetch(`${red.url}/hl7/${path}`, {
      method,
      signal,
      body: body && JSON.stringify(body),
      headers: { 'Content-Type': 'application/json', ...(token && { Authorization: `Bearer ${token}` }), ...headers },
    });
    const bytes = Buffer.from(await response.arrayBuffer());
    const isJson = response.headers.get('Content-Type')?.includes('json');
    return { status: response.status, headers: response.headers, body: isJson ? JSON.parse(bytes) : bytes };
  }
  async function succeed(...request) {
    const { status, body } = await call(...request);
    assert.equal(status, 200, JSON.stringify(body));
    return body;
  }
  const api = {
    call,
    get: (path) => succeed('GET', path),
    post: (path, body = {}) => succeed('POST', path, body),
    search: async (filter) => (await api.post('messages/search', filter)).messages,
    /** Waits until exactly so many messages match. */
    found: (filter, count = 1) =>
      eventually(async () => {
        const messages = await api.search(filter);
        assert.equal(messages.length, count);
        return messages;
      }),
    /** Waits until a link meets a condition. */
    link: (id, meets = () => true) =>
      eventually(async () => (await api.get('links')).find((link) => link.id === id && meets(link))),
  };
  return api;
}

const PASSWORD = 'password';
const HASH = '$2a$08$zZWtXTja0fB1pzD4sHCMyOCMYz2Z6dNbM6tl8sJogENOMcxWV9DN.';

/** `users` maps each name to its permissions. */
function adminAuth(users) {
  const accounts = Object.entries(users).map(([username, permissions]) => ({ username, permissions, password: HASH }));
  return { type: 'credentials', users: accounts };
}

async function logIn(red, username) {
  const body = new URLSearchParams({
    client_id: 'node-red-editor',
    grant_type: 'password',
    username,
    password: PASSWORD,
  });
  const response = await fetch(`${red.url}/auth/token`, {
    method: 'POST',
    body: `${body}&scope=`,
    headers: { 'Content-Type': 'application/x-www-form-urlencoded' },
  });
  assert.equal(response.status, 200);
  return consoleOf(red, (await response.json()).access_token);
}

/** A ward's messages, relayed to a lab that gets no second try at what it turns down. */
function relayFlow(inPort, outPort, { ward, lab } = {}) {
  return [
    { id: 'ward', type: 'hl7-link', name: 'Ward', port: inPort, ...ward },
    { id: 'lab', type: 'hl7-link', name: 'Lab', port: outPort, maxNaks: 0, ...lab },
    { id: 'in', type: 'hl7-mllp-in', link: 'ward', wires: [['out', 'seen'], []] },
    { id: 'out', type: 'hl7-mllp-out', link: 'lab', wires: [[], []] },
    { id: 'seen', type: 'probe' },
  ];
}

module.exports = { adminAuth, adt, consoleOf, logIn, PASSWORD, relayFlow, sendAll, startReceiver };

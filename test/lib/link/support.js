// Links on a real store and real sockets, with no Node-RED around them.
const assert = require('node:assert/strict');
const { Link } = require('../../../dist/lib/link/link');
const { queueMessage, request } = require('../../../dist/lib/link/outbound/outbox');
const { readLinkSettings } = require('../../../dist/lib/link/settings');
const { Connection } = require('../../../dist/lib/store/sqlite/connection');
const { SqliteDriver } = require('../../../dist/lib/store/sqlite/driver');
const { Store } = require('../../../dist/lib/store/store');
const { all } = require('../../../dist/lib/store/sql');
const { connectPeer, eventually, freePort, Inbox, listenPeer, newStoreFile } = require('../../support');
const { ack, field, msaOf, oru } = require('../../support/messages');

const cleanUps = [];
let links = 0;

/** For `afterEach`. Peers go first, so that no link waits for their replies. */
async function closeAll() {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
}

function openStore(file = newStoreFile()) {
  const store = new Store(new SqliteDriver(file));
  cleanUps.push(() => store.close());
  let connection;
  /** A second connection, as another program would have. */
  store.other = () => (connection ??= new Connection(file));
  store.rows = async (where = 'TRUE') => {
    await store.run('message', { id: 0 });
    const sql = `SELECT m.*, bytes FROM messages m JOIN bodies b ON b.id = body_id WHERE ${where} ORDER BY m.id`;
    return store.other().drive(all(sql));
  };
  store.errors = async () => (await store.rows("state = 'error'")).map(({ failure }) => JSON.parse(failure).code);
  /** Makes every write fail, until the returned function is called. */
  store.breakWrites = async () => {
    await store.run('message', { id: 0 });
    const writes = ['UPDATE ON counters', 'UPDATE ON messages', 'INSERT ON staged', 'UPDATE ON staged'];
    const forEachWrite = (statement) =>
      store.other().exec(`BEGIN IMMEDIATE; ${writes.map(statement).join(';')}; COMMIT`);
    store.other().exec('PRAGMA busy_timeout = 5000');
    forEachWrite(
      (write, at) => `CREATE TRIGGER broken${at} BEFORE ${write} BEGIN SELECT RAISE(ABORT, 'disk full'); END`,
    );
    return () => forEachWrite((_, at) => `DROP TRIGGER broken${at}`);
  };
  return store;
}

function makeLink(config, { store = openStore(), id = `link${++links}`, tls, replyLinkId }) {
  const link = new Link({
    id,
    name: id,
    settings: readLinkSettings({ retryDelay: 5, ...config }),
    store,
    tls,
    replyLinkId,
  });
  const heard = {};
  for (const event of ['alert', 'trigger', 'warning']) {
    const inbox = (heard[`${event}s`] = new Inbox(event));
    const note = (what) => inbox.all.push(what);
    if (event === 'trigger') link.context.triggers.on('fired', note);
    else link.context.on(event, note);
  }
  const reaches = (state) => eventually(() => link.status().state === state, { what: `the link to be ${state}` });
  return { link, store, id, ...heard, reaches, alertCodes: () => heard.alerts.all.map(({ code }) => code) };
}

async function connect(port) {
  const peer = await connectPeer(port);
  cleanUps.push(() => peer.close());
  return peer;
}

async function listen(options) {
  const server = await listenPeer(options);
  cleanUps.push(() => server.close());
  return server;
}

/** An inbound link. With `manual`, or `ackWhen: 'flow'`, the test finishes each message itself. */
async function inbound(
  config = {},
  { ackWhen = 'stored', manual = ackWhen === 'flow', orderBy = '', perLane = 1, ...setup } = {},
) {
  const port = config.port ?? (await freePort());
  const made = makeLink({ port, ...config }, setup);
  const [received, refused] = [new Inbox('delivery'), new Inbox('refusal')];
  const deliver = (one) => {
    received.all.push(one);
    if (!manual) one.delivery.finish();
  };
  const { close } = made.link.serving('in').receive({
    ackWhen,
    orderBy,
    perLane,
    deliver,
    notAccepted: (one) => refused.all.push(one),
  });
  cleanUps.push(close);
  const ids = () => received.all.map(({ envelope }) => envelope.header.controlId);
  const delivered = async (expected) => {
    await eventually(() => ids().length >= expected.length);
    assert.deepEqual(ids(), expected);
  };
  return { ...made, port, received, refused, close, delivered, connect: () => connect(port) };
}

/** An outbound link and, unless a port is given, the scripted server that it dials. */
async function outbound(config = {}, setup = {}) {
  const server = config.port ? undefined : await listenPeer();
  const made = makeLink({ port: server?.port, ...config }, setup);
  const sending = sendOn(made.link);
  cleanUps.push(() => server?.close());
  return { ...made, ...sending, server };
}

/** A link that receives and sends. `link` is its inbound direction, and `out` its outbound one. */
async function twoWay(config, options) {
  const receiving = await inbound(config, options);
  const out = receiving.link.serving('out');
  return { ...sendOn(out), ...receiving, out };
}

function sendOn(link) {
  const results = new Inbox('result');
  link.onResult = (result) => results.all.push(result);
  const close = link.send();
  cleanUps.push(close);
  return {
    results,
    close,
    queue: (...payloads) =>
      Promise.all(payloads.map((one) => queueMessage(link.context, link.channel, one, { node: 'out' }))),
    queueFor: (sourceId, payload) => queueMessage(link.context, link.channel, payload, { node: 'out', sourceId }),
    request: (payload, timeoutMs = 20_000, options = {}) =>
      request(link.context, link.channel, payload, { ...options, timeoutMs, signal: new AbortController().signal }),
    /** The control ID and `ok`, or the failure's code, of each next result. */
    outcomes: async (count) =>
      (await results.take(count)).map(({ message, failure }) => `${message.controlId} ${failure?.code ?? 'ok'}`),
  };
}

/** Reads a message, checks its control ID, and answers it with `code` unless that is null. */
async function expectMessage(peer, id, code = 'AA') {
  const text = await peer.readText();
  assert.equal(field(text, 'MSH-10'), id);
  if (code) await peer.writeFrame(ack(`${code}|${id}`));
  return text;
}

/** Shows that nothing else was on its way: the next frame is the reply to a new message. */
async function expectNoMoreReplies(peer, code = 'AA') {
  assert.equal(msaOf(await peer.exchange(oru('fence', { sender: 'FENCE' }))), `${code}|fence`);
}

module.exports = {
  closeAll,
  openStore,
  inbound,
  outbound,
  twoWay,
  connect,
  listen,
  expectMessage,
  expectNoMoreReplies,
};

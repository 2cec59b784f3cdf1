const path = require('node:path');
const { Backlog } = require('../../../dist/lib/store/backlog');
const { digestOf } = require('../../../dist/lib/store/digest');
const { SqliteDriver } = require('../../../dist/lib/store/sqlite/driver');
const { Store } = require('../../../dist/lib/store/store');
const { Inbox, tempDir } = require('../../support');

const [IN, OUT] = ['in:lab', 'out:ward'];
const DAY_MS = 24 * 3_600_000;
const FAILURE = { code: 'TEST_FAILURE', text: 'It went wrong' };
const bytes = (text) => Buffer.from(text);
const range = (count, from = 0) => Array.from({ length: count }, (_, index) => from + index);

/** A message for the store. Equal names give equal bytes. */
function message(name, fields = {}) {
  const body = fields.body ?? bytes(`MSH|^~\\&|LAB|NORTH|||20260101||ORU^R01|${name}|P|2.5\rPID|1||P7||Tester^Toni\r`);
  const digest = digestOf(body);
  const content = { body, digest, format: 'v2', charset: 'utf-8', topic: 'ORU^R01', controlId: String(name) };
  return { ...content, patientId: 'P7', sender: 'LAB|NORTH', channel: IN, lane: 'LAB|NORTH', ...fields };
}

async function accept(store, arriving, { state = 'queued', numbered, duplicateWindowMs = DAY_MS } = {}) {
  const arrivals = [{ message: arriving, state, numbered }];
  return (await store.run('accept', { channel: arriving.channel, arrivals, duplicateWindowMs }))[0];
}

const enqueue = (store, name, fields, key) =>
  store.run('enqueue', { message: message(name, { channel: OUT, lane: '', ...fields }), key });
const read = (store, id) => store.run('message', { id });
const stateOf = async (store, id) => (await read(store, id))?.state;

async function waiting(store, channel) {
  return (await store.run('scan', { channel, after: 0, limit: 100_000 })).map(({ id }) => id);
}

/** An inbox of a channel's events. */
function eventsOf(store, channel, type) {
  const events = new Inbox(`event on ${channel}`);
  store.watch(channel, (event) => (!type || event.type === type) && events.all.push(event));
  return events;
}

/** A Backlog whose messages collect in an inbox. With `finishes`, it finishes those for which that is true. */
function backlogOf(store, channel, { perLane = 1, finishes = () => false } = {}) {
  const delivered = new Inbox(`delivery from ${channel}`);
  const finish = (one) => {
    store.runDeferred('finish', { id: one.id });
    backlog.release(one);
  };
  const deliver = (one) => {
    delivered.all.push(one);
    if (finishes(one)) setImmediate(finish, one);
  };
  const backlog = new Backlog(store, channel, { perLane, deliver });
  return { backlog, delivered, finish };
}

/** Call it inside `describe`. The function that it returns opens a store on a driver, which is closed after the test. */
function storeOpener() {
  const opened = [];
  afterEach(() => Promise.all(opened.splice(0).map((store) => store.close())));
  return (driver) => opened[opened.push(new Store(driver)) - 1];
}

const newFile = () => path.join(tempDir(), 'store.sqlite');
const sqlite = (file = newFile()) => new SqliteDriver(file);

module.exports = {
  ...{ IN, OUT, DAY_MS, FAILURE, bytes, range, message },
  ...{ accept, enqueue, read, stateOf, waiting, eventsOf, backlogOf, storeOpener, newFile, sqlite },
};

// Starting a store's thread costs more than most tests. The stores of files from `newStoreFile` get threads that earlier
// stores have closed, and run the driver's worker script afresh on them. Other stores start and end their own.
const { EventEmitter } = require('node:events');
const path = require('node:path');
const threads = require('node:worker_threads');

const { MessageChannel, Worker } = threads;
const files = new Set();
const idle = [];
let reusesThreads = (place) => files.has(place);

/** What a driver uses of a Worker. */
class ReusedWorker extends EventEmitter {
  #thread = idle.pop() ?? this.#startThread();
  #port;
  #forward = { error: (error) => this.emit('error', error), exit: (code) => this.emit('exit', code) };

  constructor(script, workerData) {
    super();
    const { port1, port2 } = new MessageChannel();
    this.#port = port1.on('message', (message) => this.emit('message', message));
    for (const [event, listener] of Object.entries(this.#forward)) this.#thread.on(event, listener);
    this.#thread.postMessage({ script, workerData, parentPort: port2 }, [port2]);
  }

  postMessage(message, transfers) {
    this.#port.postMessage(message, transfers);
  }

  async terminate() {
    this.#port.close();
    for (const [event, listener] of Object.entries(this.#forward)) this.#thread.off(event, listener);
    idle.push(this.#thread);
    this.emit('exit', 1);
  }

  #startThread() {
    const thread = new Worker(__filename);
    // The port of each store keeps the process alive while it is open.
    thread.unref();
    thread.once('exit', () => idle.includes(thread) && idle.splice(idle.indexOf(thread), 1));
    return thread;
  }
}

/** The path for a new SQLite store that runs on reused threads. */
function newStoreFile() {
  const file = path.join(require('./cleanup').tempDir(), 'store.sqlite');
  files.add(file);
  return file;
}

/** For a Node-RED that many tests deploy to. A SQLite store's place is its path. */
function reuseThreadsForEveryFile() {
  reusesThreads = (place) => typeof place === 'string';
}

if (require.main === module) {
  threads.parentPort.on('message', ({ script, workerData, parentPort }) => {
    Object.assign(threads, { workerData, parentPort });
    delete require.cache[script];
    require(script);
  });
} else {
  threads.Worker = new Proxy(Worker, {
    construct: (_, [script, options], newTarget) =>
      reusesThreads(options?.workerData?.place)
        ? new ReusedWorker(script, options.workerData)
        : Reflect.construct(Worker, [script, options], newTarget),
  });
}

module.exports = { newStoreFile, reuseThreadsForEveryFile };

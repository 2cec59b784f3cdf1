// A real Node-RED in a child process, with this package installed.
const { fork } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { name: PACKAGE } = require('../../package.json');
const { endWithTests, tempDir } = require('./cleanup');
const { eventually, Inbox } = require('./eventually');
const { placeOnTab } = require('./flows');
const { platform, ROOT } = require('./platform');

const TIMEOUT_MS = 45_000;
const running = new Set();

/** These load large libraries, which slows Node-RED's start. */
const SLOW_CORE_NODES = [
  '10-mqtt.js',
  '21-httpin.js',
  '21-httprequest.js',
  '22-websocket.js',
  '70-HTML.js',
  '70-XML.js',
  '70-YAML.js',
];

function settingsWith({ settings: own = {}, allCoreNodes = false }) {
  return {
    nodesExcludes: allCoreNodes ? [] : SLOW_CORE_NODES,
    uiHost: '127.0.0.1',
    uiPort: 0,
    flowFile: 'flows.json',
    credentialSecret: 'test',
    telemetry: { enabled: false, updateNotification: false },
    // If it may install, Node-RED runs npm at each start.
    externalModules: { autoInstall: false, palette: { allowInstall: false, allowList: [PACKAGE], denyList: ['*'] } },
    ...own,
    nodesDir: [path.join(__dirname, 'probe'), own.nodesDir ?? []].flat(),
    editorTheme: { tours: false, tips: false, palette: { catalogues: [] }, ...own.editorTheme },
  };
}

class NodeRed {
  /** Everything that Node-RED has printed, over all restarts. */
  log = '';
  #options;
  #child;
  #inboxes = new Map();
  #calls = 0;

  constructor(options) {
    this.#options = options;
    this.userDir = options.userDir ?? tempDir();
    const installed = path.join(this.userDir, 'node_modules', PACKAGE);
    if (!fs.existsSync(installed)) {
      fs.mkdirSync(path.dirname(installed), { recursive: true });
      fs.symlinkSync(options.checkout ?? ROOT, installed, 'junction');
    }
  }

  get pid() {
    return this.#child.pid;
  }

  get isRunning() {
    return running.has(this);
  }

  /** Starts, or starts again, with the flows last deployed. */
  async start() {
    if (this.isRunning) throw new Error('Node-RED is running already');
    const { node, nodeRed } = platform(this.#options.platform);
    const { reuseThreads, reportsStatus = true } = this.#options;
    const settingsFile = path.join(this.userDir, 'settings.js');
    fs.writeFileSync(
      settingsFile,
      `require(${JSON.stringify(require.resolve('./node-red-agent'))})(${JSON.stringify(nodeRed)}, ${JSON.stringify({ reuseThreads, reportsStatus })});\n` +
        `module.exports = ${JSON.stringify(settingsWith(this.#options))};\n`,
    );
    const child = fork(path.join(nodeRed, 'red.js'), ['--userDir', this.userDir, '--settings', settingsFile], {
      cwd: this.userDir,
      env: { ...process.env, ...this.#options.env },
      execPath: node,
      execArgv: this.#options.execArgv ?? [],
      serialization: 'advanced',
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    });
    this.#child = endWithTests(child);
    running.add(this);
    child.once('close', () => running.delete(this));
    child.on('message', ({ event, id, data }) => this.#inbox(event, id).all.push(data));
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding('utf8').on('data', (text) => {
        this.log += text;
        if (process.env.HL7_TEST_LOG) process.stderr.write(text);
      });
    }

    const [logStart, starts] = [this.log.length, this.#inbox('started').all.length];
    const address = () => /now running at (https?:\S+?)\/?\n/.exec(this.log.slice(logStart))?.[1];
    await this.#waitFor('start', () => address() && this.#inbox('started').all.length > starts);
    this.url = address();
    return this;
  }

  /** Resolves once the flows run. `type` is full, flows or nodes. */
  deploy(flows, type = 'full') {
    return this.#call('deploy', placeOnTab(flows), type);
  }

  /** Presses an inject node's button. */
  inject(id) {
    return this.#call('receive', id);
  }

  /** Puts a message into any node's input. */
  send(id, msg) {
    return this.#call('receive', id, msg);
  }

  /** The messages that reached a node of type `probe`. */
  probe(id) {
    return this.#inbox('probe', id);
  }

  /** What a debug node, or a node's warning or error, put in the debug sidebar. */
  debug(id) {
    return this.#inbox('debug', id);
  }

  statuses(id) {
    return this.#inbox('status', id);
  }

  /** The status that a node shows now. */
  status(id) {
    return this.statuses(id).all.at(-1);
  }

  /** Forgets the log, and what probes, statuses and the debug sidebar have shown. */
  forget() {
    this.log = '';
    this.#inboxes.clear();
  }

  /** Sends a signal, such as SIGSTOP or SIGCONT, without waiting. */
  signal(name) {
    this.#child.kill(name);
  }

  async stop() {
    await this.#end('SIGCONT', 'SIGTERM');
  }

  async kill() {
    await this.#end('SIGKILL');
  }

  async restart() {
    await this.stop();
    await this.start();
  }

  async #end(...signals) {
    if (!this.isRunning) return;
    const closed = once(this.#child, 'close');
    for (const signal of signals) this.signal(signal);
    await closed;
  }

  #inbox(event, id) {
    const name = `${event} of "${id}"`;
    if (!this.#inboxes.has(name)) this.#inboxes.set(name, new Inbox(name));
    return this.#inboxes.get(name);
  }

  async #call(command, ...args) {
    const call = ++this.#calls;
    const replies = this.#inbox('reply', call).all;
    const logStart = this.log.length;
    const lacksTypes = () => command === 'deploy' && /Waiting for missing types.*\n.*\n/.test(this.log.slice(logStart));
    // A failed send shows below, as a Node-RED that has ended.
    this.#child.send({ call, command, args }, () => {});
    await this.#waitFor(command, () => replies.length > 0, lacksTypes);
    if (replies[0]) throw new Error(replies[0]);
  }

  async #waitFor(action, isDone, hasFailed = () => false) {
    const isOver = () => isDone() || hasFailed() || !this.isRunning;
    // A timeout is reported below, with the log.
    await eventually(isOver, { timeout: TIMEOUT_MS }).catch(() => {});
    if (!isDone()) throw new Error(`Node-RED did not ${action}:\n${this.log.slice(-4000)}`);
  }
}

async function startNodeRed({ flows, ...options } = {}) {
  const red = new NodeRed(options);
  try {
    await red.start();
    if (flows) await red.deploy(flows);
    return red;
  } catch (error) {
    await red.kill();
    throw error;
  }
}

const NODES_WITH_STORE = [
  'hl7-destination',
  'hl7-file-in',
  'hl7-file-out',
  'hl7-link',
  'hl7-queue-in',
  'hl7-queue-out',
  'hl7-sequence',
];

/** One Node-RED for several tests. Nodes that name no store get one that is new for each test. */
class SharedNodeRed extends NodeRed {
  #tests = 0;

  constructor(options) {
    super({ reuseThreads: true, ...options });
  }

  /** Leaves it running with no flows, and the next deploy on a new store. */
  async reset() {
    if (!this.isRunning) await this.start();
    if (this.#tests++ > 0) await super.deploy([]);
    this.forget();
  }

  deploy(flows, type) {
    const store = { id: `store-${this.#tests}`, type: 'hl7-store', path: `store-${this.#tests}.sqlite` };
    const lacksStore = (node) => NODES_WITH_STORE.includes(node.type) && !node.store;
    const nodes = flows.map((node) => (lacksStore(node) ? { ...node, store: store.id } : node));
    return super.deploy(flows.some(lacksStore) ? [store, ...nodes] : nodes, type);
  }
}

/** Call it inside `describe`. Each test finds the Node-RED running, with no flows and nothing in its log or inboxes. */
function useNodeRed(options = {}) {
  const red = new SharedNodeRed(options);
  beforeEach(() => red.reset());
  after(() => red.stop());
  return red;
}

async function killAllNodeReds() {
  await Promise.all([...running].map((red) => red.kill()));
}

module.exports = { SharedNodeRed, startNodeRed, useNodeRed, killAllNodeReds };

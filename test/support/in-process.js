// Nodes in this process, through node-red-node-test-helper: quick, but with no editor and nothing to kill.
const path = require('node:path');
const { tempDir } = require('./cleanup');
const { Inbox } = require('./eventually');
const { placeOnTab } = require('./flows');
const { platform, ROOT } = require('./platform');
const manifest = require('../../package.json');

let helper;

/**
 * Runs a flow. Our node types and the core catch, complete and status nodes load by themselves;
 * `coreNodes` names others by file, such as 'function/10-function'.
 */
async function loadFlow(flows, { coreNodes = [], credentials, settings } = {}) {
  const { nodeRed } = platform();
  if (!helper) {
    helper = require('node-red-node-test-helper');
    helper.init(require.resolve(nodeRed));
  }
  const used = Object.entries(manifest['node-red'].nodes).filter(([type]) => flows.some((node) => node.type === type));
  const modules = [
    ...used.map(([, file]) => require(path.join(ROOT, file))),
    ...coreNodes.map((file) => require(require.resolve(`@node-red/nodes/core/${file}`, { paths: [nodeRed] }))),
  ];

  const inboxes = new Map(flows.map(({ id }) => [id, new Inbox(`message at "${id}"`)]));
  function probeNode(RED) {
    RED.nodes.registerType('probe', function (config) {
      RED.nodes.createNode(this, config);
      this.on('input', (msg, send, done) => {
        inboxes.get(config.id).all.push(msg);
        send(msg);
        done();
      });
    });
  }

  helper.settings({ userDir: tempDir(), ...settings });
  await helper.load([...modules, probeNode], placeOnTab(flows), credentials);

  function callsBy(id, method) {
    // The helper spies on the prototype that all nodes share.
    const calls = helper.getNode(id)[method].getCalls();
    return calls.filter((call) => call.thisValue.id === id).map((call) => call.args[0]);
  }
  return {
    helper,
    node: (id) => helper.getNode(id),
    send: (id, msg) => helper.getNode(id).receive(msg),
    probe: (id) => inboxes.get(id),
    status: (id) => callsBy(id, 'status').at(-1),
    errors: (id) => callsBy(id, 'error'),
    warnings: (id) => callsBy(id, 'warn'),
  };
}

async function unloadFlow() {
  await helper?.unload();
}

module.exports = { loadFlow, unloadFlow };

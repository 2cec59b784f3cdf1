// Loaded by the settings file of a Node-RED under test: carries out the test's commands and reports events.
const { once } = require('node:events');

module.exports = function attach(nodeRedFolder, { reuseThreads, reportsStatus }) {
  if (reuseThreads) require('./reused-threads').reuseThreadsForEveryFile();
  const RED = require(nodeRedFolder);
  const report = (event, id, data) => process.connected && process.send({ event, id, data });

  const commands = {
    async deploy(flows, deploymentType) {
      const started = once(RED.events, 'flows:started');
      await RED.runtime.flows.setFlows({ flows: { flows }, deploymentType });
      await started;
    },
    receive(id, msg) {
      const node = RED.nodes.getNode(id);
      if (!node) throw new Error(`No node "${id}" is running`);
      node.receive(msg);
    },
  };

  process.on('message', async ({ call, command, args }) => {
    try {
      await commands[command](...args);
      report('reply', call);
    } catch (error) {
      report('reply', call, error.message);
    }
  });
  process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));

  RED.events.once('flows:started', () => report('started'));
  if (reportsStatus) RED.events.on('node-status', ({ id, status }) => report('status', id, status ?? {}));
  RED.events.on('comms', ({ topic, data }) => topic === 'debug' && report('debug', data.id, data));
};

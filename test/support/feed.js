// An inbound link with its mllp in node, for tests of what a flow makes of its messages.
const assert = require('node:assert/strict');
const { consoleOf } = require('./console');
const { eventually } = require('./eventually');
const { field, oru } = require('./messages');
const { connectPeer } = require('./peer');
const { freePort } = require('./ports');

const fn = (id, func, ...next) => ({ id, name: id, type: 'function', func, outputs: 1, wires: [next] });

/** Deploys `nodes` behind the link "Lab". Its messages go to the node `first`. */
async function startFeed(red, nodes, inNode = {}) {
  const port = await freePort();
  const api = consoleOf(red);
  const feed = {
    api,
    port,
    deploy: (others, type, changes) =>
      red.deploy(
        [
          { id: 'lab', name: 'Lab', type: 'hl7-link', port },
          { id: 'in', name: 'in', type: 'hl7-mllp-in', link: 'lab', wires: [['first'], []], ...inNode, ...changes },
          ...others,
        ],
        type,
      ),
    /** Resolves to the reply. */
    async exchange(text) {
      const peer = await connectPeer(port);
      return peer.exchange(text).finally(() => peer.close());
    },
    async send(...ids) {
      const peer = await connectPeer(port);
      for (const id of ids) assert.equal(field(await peer.exchange(oru(id)), 'MSA-1'), 'AA');
      peer.close();
    },
    /** The newest stored message with that control ID. */
    stored: async (controlId, channel = 'in:lab') => (await api.search({ controlId, channel }))[0],
    /** Waits until a message is finished, and says how: `delivered at post`, or `HTTP_ERROR at post`. */
    ending: (controlId, channel) =>
      eventually(async () => {
        const { state, outcome, endedAt, error } = await feed.stored(controlId, channel);
        if (state === 'done') return `${outcome} at ${endedAt}`;
        return state === 'error' && [error.code, error.node].filter(Boolean).join(' at ');
      }),
  };
  await feed.deploy(nodes);
  return feed;
}

module.exports = { fn, startFeed };

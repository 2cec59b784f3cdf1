// Two real Node-REDs with the same flows on one PostgreSQL.
const { eventually, freePort, startNodeRed } = require('../support');
const { postgresNode } = require('../support/postgres');

/** An inbound link that listens on a port of each instance's own. */
const inboundLink = (settings) => ({ id: 'lab', type: 'hl7-link', store: 'store', port: '${LAB_PORT}', ...settings });
const outboundLink = (port, settings) => ({ id: 'ward', type: 'hl7-link', store: 'store', port, ...settings });

/** Call it inside `describe`, after `usePostgres`. */
function usePair(cluster) {
  const pair = {
    instances: [],

    /** Deploys to both at the same moment, on a new schema. Without `spread`, a channel keeps its first owner. */
    async deploy(flows, { spread = false } = {}) {
      pair.place = cluster.server.place();
      await Promise.all(pair.instances.map((red) => red.isRunning || red.start()));
      await Promise.all(
        pair.instances.map((red) => red.deploy([{ ...postgresNode('store', pair.place), spread }, ...flows])),
      );
      await pair.bothAtWork();
    },

    /** `~` stands for the schema. */
    query: (sql) => cluster.server.admin(sql.replaceAll('~', `${pair.place.schema}.`)),

    async bothAtWork() {
      const known = (names) => pair.instances.every(({ pid }) => names.some(({ name }) => name.endsWith(`:${pid}`)));
      await eventually(async () => known(await pair.query('SELECT name FROM ~instances')));
    },

    async ownerOf(channel) {
      const sql = `SELECT i.name FROM ~channels c JOIN ~instances i ON i.id = c.owner WHERE c.id = '${channel}'`;
      return eventually(async () => {
        const [{ name }] = await pair.query(sql);
        return pair.instances.find(({ pid }) => name.endsWith(`:${pid}`));
      });
    },

    otherThan: (red) => pair.instances.find((other) => other !== red),
  };

  async function start(name) {
    const port = await freePort();
    const red = await startNodeRed({ env: { LAB_PORT: String(port) } });
    pair.instances.push(Object.assign(red, { port, name }));
  }
  before(() => Promise.all(['A', 'B'].map(start)));
  after(() => Promise.all(pair.instances.map((red) => red.kill())));
  return pair;
}

module.exports = { inboundLink, outboundLink, usePair };

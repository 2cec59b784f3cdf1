// Reads the example flows, and works one in a running Node-RED by the names that a user sees.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { freePort } = require('../support');

const FOLDER = path.join(__dirname, '../../examples');

/** Each example's nodes, by its label in the menu. */
const examples = Object.fromEntries(
  fs
    .readdirSync(FOLDER)
    .map((file) => [path.basename(file, '.json'), JSON.parse(fs.readFileSync(path.join(FOLDER, file), 'utf8'))]),
);

const portsOf = (nodes) => [...new Set(nodes.filter(({ type }) => type === 'hl7-link').map(({ port }) => port))];

async function onFreePorts(nodes) {
  const ports = new Map();
  for (const port of portsOf(nodes)) ports.set(port, await freePort());
  return nodes.map((node) => (node.type === 'hl7-link' ? { ...node, port: ports.get(node.port) } : node));
}

/** The debug sidebar gets data as JSON, and a message object as its text. */
function valueOf({ format, msg }) {
  return /^(Object|array|number)/.test(format) ? JSON.parse(msg) : msg;
}

class RunningFlow {
  #taken = new Map();

  constructor(red, nodes) {
    this.red = red;
    this.nodes = nodes;
  }

  idOf(type, name) {
    const found = this.nodes.filter((node) => node.type === type && node.name === name);
    assert.equal(found.length, 1, `There must be one ${type} node named "${name}"`);
    return found[0].id;
  }

  /** Takes this example's nodes of one type out of the running flows, and puts them back. */
  async redeploy(type) {
    const all = await (await fetch(`${this.red.url}/flows`)).json();
    const isAffected = ({ id }) => this.nodes.some((node) => node.id === id && node.type === type);
    await this.red.deploy(
      all.filter((node) => !isAffected(node)),
      'nodes',
    );
    await this.red.deploy(all, 'nodes');
  }

  press(name) {
    return this.red.inject(this.idOf('inject', name));
  }

  /** The next values that a debug node shows. */
  async shownMany(name, count) {
    const id = this.idOf('debug', name);
    this.#taken.set(id, (this.#taken.get(id) ?? 0) + count);
    return (await this.red.debug(id).take(count)).map(valueOf);
  }

  async shown(name) {
    return (await this.shownMany(name, 1))[0];
  }

  /** What debug nodes have shown and nobody has asked for, as [name, value]. */
  unread() {
    return this.nodes
      .filter(({ type }) => type === 'debug')
      .flatMap(({ id, name }) => {
        const entries = this.red.debug(id).all.slice(this.#taken.get(id) ?? 0);
        return entries.map((entry) => [name, valueOf(entry)]);
      });
  }
}

module.exports = { examples, onFreePorts, portsOf, RunningFlow };

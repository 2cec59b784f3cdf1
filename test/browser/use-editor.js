/* global RED */
const assert = require('node:assert/strict');
const { eventually, startNodeRed } = require('../support');
const { openEditor } = require('../support/browser');

/** Gives a suite one editor, to which its tests add nodes without deploying them. */
function useEditor() {
  let red;
  let added = 0;
  const session = {
    /** Imports a node as a hand-written flow would hold it, and resolves to its id. */
    async add(type, properties) {
      const node = { id: `node${++added}`, type, ...properties };
      await session.editor.page.evaluate((node) => {
        const isConfig = RED.nodes.getType(node.type).category === 'config';
        RED.nodes.import([{ ...node, ...(!isConfig && { z: RED.workspaces.active(), x: 200, y: 100 }) }]);
      }, node);
      return node.id;
    },
    /** The texts that the open form shows under its fields, by setting. */
    problems: () =>
      session.editor.page
        .locator('.hl7-problem:visible')
        .evaluateAll((notes) => Object.fromEntries(notes.map((note) => [note.dataset.setting, note.textContent]))),
    /** Presses a button that opens a config node's form over the open one. */
    async openNested(buttonId) {
      const button = await session.editor.page.locator(`#${buttonId}`).elementHandle();
      await button.click();
      await eventually(() => button.evaluate(({ isConnected }) => !isConnected));
    },
  };
  before(async () => {
    red = await startNodeRed({ flows: [{ id: 'note', type: 'comment', wires: [] }] });
    session.editor = await openEditor(red);
  });
  afterEach(() => assert.deepEqual(session.editor.errors.splice(0), []));
  after(() => Promise.all([session.editor?.close(), red?.stop()]));
  return session;
}

module.exports = { useEditor };

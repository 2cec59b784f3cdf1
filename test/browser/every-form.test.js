// What must hold for the form of every node in package.json.
/* global RED */
const assert = require('node:assert/strict');
const manifest = require('../../package.json');
const { startNodeRed } = require('../support');
const { openEditor } = require('../support/browser');

describe('every form', () => {
  let red, editor;

  /** Imports a node as a hand-written flow would hold it, with every setting omitted or set to a variable. */
  function importNode(id, type, useVariables) {
    return editor.page.evaluate(
      ({ id, type, useVariables }) => {
        const { category, defaults } = RED.nodes.getType(type);
        const node = { id, type, ...(category !== 'config' && { z: RED.workspaces.active(), x: 200, y: 100 }) };
        for (const [name, { value, validate }] of Object.entries(defaults)) {
          if (useVariables && validate && typeof value !== 'object' && name !== 'outputs') node[name] = '${SETTING}';
        }
        RED.nodes.import([node]);
      },
      { id, type, useVariables },
    );
  }

  before(async () => {
    red = await startNodeRed({ flows: [{ id: 'note', type: 'comment', wires: [] }] });
    editor = await openEditor(red);
  });
  after(() => Promise.all([editor?.close(), red?.stop()]));

  for (const type of Object.keys(manifest['node-red'].nodes)) {
    for (const settings of ['omitted', 'variables']) {
      it(`${type} opens and saves unchanged, with settings ${settings}`, async () => {
        const id = `${type}-${settings}`;
        await importNode(id, type, settings === 'variables');
        const before = await editor.exported(id);
        await editor.openForm(id);
        await editor.saveForm();
        assert.deepEqual(await editor.exported(id), before);
        assert.deepEqual(editor.errors.splice(0), []);
      });
    }
  }
});

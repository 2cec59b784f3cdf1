/* global RED */
const assert = require('node:assert/strict');
const { eventually } = require('../support');
const { useEditor } = require('./use-editor');

describe('the forms of the nodes that use links and queues', () => {
  const session = useEditor();
  const { add, problems } = session;
  let editor;
  before(() => ({ editor } = session));

  const isValid = (id) => editor.page.evaluate((id) => RED.nodes.node(id).valid, id);
  const labelOf = (id) => editor.page.evaluate((id) => RED.utils.getNodeLabel(RED.nodes.node(id)), id);

  const REFERENCES = {
    'mllp-in': ['link'],
    'mllp-out': ['link'],
    ack: [],
    sequence: ['link', 'store'],
    recourse: ['link'],
    'queue-in': ['link', 'store'],
    'queue-out': ['store'],
  };
  for (const [name, references] of Object.entries(REFERENCES)) {
    it(`${name} has a field for every setting, and offers only what the runtime takes`, async () => {
      const { settings } = require(`../../dist/nodes/${name}/settings`);
      await editor.openForm(await add(`hl7-${name}`));
      for (const property of ['name', ...references, ...Object.keys(settings)]) {
        assert.equal(await editor.field(property).count(), 1, property);
      }
      for (const [property, setting] of Object.entries(settings)) {
        const offered = await editor
          .field(property)
          .locator('option')
          .evaluateAll((all) => all.map(({ value }) => value));
        const allowed = /^one of (.*)/.exec(setting.expects)?.[1].split(', ') ?? [];
        assert.deepEqual(offered.sort(), allowed.sort());
      }
      await editor.cancelForm();
    });
  }

  it('marks the links that mllp in cannot have', async () => {
    const [free, receiving, sending] = [
      await add('hl7-link', { name: 'Free' }),
      await add('hl7-link', { name: 'Lab' }),
      await add('hl7-link', { port: 6661 }),
    ];
    await add('hl7-mllp-in', { link: receiving, name: 'Results' });
    await add('hl7-mllp-out', { link: sending });
    const id = await add('hl7-mllp-in', { link: free });
    await editor.openForm(id);
    const options = await editor.field('link').locator('option').allTextContents();
    assert.deepEqual(options, ['127.0.0.1:6661', 'Free', 'Lab (in use)', 'none']);
    assert.deepEqual(await problems(), {});
    await editor.field('link').selectOption(receiving);
    assert.match((await problems()).link, /in use by the mllp in node "Results"/);
    await editor.saveForm();
    assert.equal(await isValid(id), false);
  });

  it('lets senders and one receiver share a link, and refuses a second receiver while it is there and enabled', async () => {
    const link = await add('hl7-link');
    const [sender] = [await add('hl7-mllp-out', { link }), await add('hl7-mllp-out', { link })];
    const receiver = await add('hl7-mllp-in', { link });
    await add('hl7-mllp-in', { link, d: true });
    assert.deepEqual([await editor.validationErrors(sender), await editor.validationErrors(receiver)], [[], []]);
    const second = await add('hl7-mllp-in', { link });
    await eventually(async () => !(await isValid(receiver)));
    await editor.page.evaluate((id) => void RED.nodes.remove(id), second);
    await eventually(() => isValid(receiver));
  });

  it('refuses a link that is not chosen, is gone or is invalid', async () => {
    const cases = [
      [undefined, /must be chosen/],
      ['gone', /no longer exists/],
      [await add('hl7-link', { port: 0 }), /not set up/],
    ];
    for (const [link, reason] of cases) {
      assert.match((await editor.validationErrors(await add('hl7-mllp-in', { link }))).join(), reason);
    }
  });

  it('adds a valid link from the form of mllp out, as one that sends', async () => {
    const id = await add('hl7-mllp-out');
    await editor.openForm(id);
    await session.openNested('node-input-btn-link-add');
    assert.equal((await editor.page.locator('label[for=node-config-input-host]').innerText()).trim(), 'Connect to');
    await editor.field('host').fill('lab.example');
    await editor.saveForm();
    await editor.saveForm();
    assert.deepEqual(await editor.validationErrors(id), []);
    assert.equal(await labelOf(id), 'lab.example:2575');
  });

  it('tells links and queues apart on the canvas', async () => {
    const link = await add('hl7-link', { name: 'Lab' });
    const cases = [
      ['hl7-mllp-in', { link }, 'Lab'],
      ['hl7-recourse', { link }, 'recourse: Lab'],
      ['hl7-sequence', { link }, 'read sequence: Lab'],
      ['hl7-sequence', { link, action: 'stamp', counter: 'orders' }, 'stamp sequence: orders'],
      ['hl7-queue-in', { link, source: 'errors' }, 'errors: Lab'],
      ['hl7-queue-out', { queue: 'archive' }, 'queue: archive'],
    ];
    for (const [type, properties, label] of cases) assert.equal(await labelOf(await add(type, properties)), label);
  });

  it('gives a sequence node three outputs to check, and one otherwise', async () => {
    const id = await add('hl7-sequence', { action: 'check', counter: 'orders', wires: [[], [], []] });
    assert.equal((await editor.exported(id)).wires.length, 3);
    assert.equal((await editor.exported(await add('hl7-sequence'))).wires.length, 1);
    for (const [action, outputs] of [
      ['stamp', 1],
      ['check', 3],
    ]) {
      await editor.openForm(id);
      await editor.field('action').selectOption(action);
      await editor.saveForm();
      assert.equal((await editor.exported(id)).wires.length, outputs);
    }
  });

  it('wants a link or a counter to read a sequence number from', async () => {
    const id = await add('hl7-sequence');
    await editor.openForm(id);
    assert.match((await problems()).counter, /Choose a link/);
    await editor.field('counter').fill('orders');
    await editor.saveForm();
    assert.deepEqual(await editor.validationErrors(id), []);
  });
});

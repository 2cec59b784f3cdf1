// The fhir node's form, and completion of a bundle in a function node.
const assert = require('node:assert/strict');
const { eventually } = require('../support');
const { useEditor } = require('./use-editor');

describe('the fhir node in the editor', () => {
  const session = useEditor();

  it('says what is wrong with a zone or a system, and saves good ones', async () => {
    const { editor } = session;
    const id = await session.add('hl7-fhir', {});
    await editor.openForm(id);
    await editor.screenshots('fhir-empty');
    await editor.field('timeZone').fill('Chicago');
    await editor.field('identifierSystems').fill('NORTH');
    assert.deepEqual(Object.keys(await session.problems()), ['timeZone', 'identifierSystems']);
    await editor.screenshots('fhir-problems');
    const values = {
      timeZone: 'America/Chicago',
      identifierSystems: 'NORTH = https://north.example/mrn\nPID-18 = urn:oid:1.2.3',
    };
    for (const [name, value] of Object.entries(values)) await editor.field(name).fill(value);
    await editor.saveForm();
    const { timeZone, identifierSystems } = await editor.exported(id);
    assert.deepEqual([{ timeZone, identifierSystems }, await editor.validationErrors(id)], [values, []]);
  });

  it("completes a resource's own elements", async () => {
    const { editor } = session;
    const func =
      "/** @type {fhir.Bundle} */\nconst bundle = msg.payload;\nconst { resource } = bundle.entry[0];\nif (resource.resourceType === 'Patient') resource.name[0]";
    await editor.openForm(await session.add('function', { func, outputs: 1 }));
    const { page } = editor;
    await page.locator('#node-input-func-editor .view-lines').click();
    await page.keyboard.press('Control+End');
    await page.keyboard.type('.');
    await eventually(
      async () => {
        await page.keyboard.press('Control+Space');
        await page
          .locator('.suggest-widget.visible .monaco-list-row', { hasText: 'family' })
          .waitFor({ timeout: 3000 });
        return true;
      },
      { timeout: 50_000 },
    );
    await editor.screenshots('fhir-completion');
  });
});

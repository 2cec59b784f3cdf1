// The HL7 sidebar of an open editor.
/* global RED */

async function openSidebar({ page }) {
  await page.evaluate(() => RED.actions.invoke('hl7:show-console'));
  const panel = page.locator('#hl7-console');
  const dialog = page.locator('dialog.hl7c-dialog');
  const press = (name, within = panel) => within.getByRole('button', { name }).click();
  return {
    panel,
    dialog,
    press,
    rows: panel.locator('.hl7c-message'),
    tab: (name) => panel.getByRole('tab', { name }).click(),
    card: (name) => panel.getByRole('region', { name, exact: true }),
    /** Presses the open dialog's button, and waits until it has done its work. */
    async confirm(name) {
      await press(name, dialog);
      await dialog.waitFor({ state: 'detached' });
    },
  };
}

module.exports = { openSidebar };

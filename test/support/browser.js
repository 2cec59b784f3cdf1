// Node-RED's editor in Chromium.
/* global RED, document */
const fs = require('node:fs');
const path = require('node:path');
const { chromium } = require('playwright-core');
const { ROOT } = require('./platform');

function findChromium() {
  const names = ['chromium', 'chromium-browser', 'google-chrome'];
  const candidates = process.env.PATH.split(path.delimiter).flatMap((dir) => names.map((name) => path.join(dir, name)));
  const found = process.env.HL7_CHROMIUM || candidates.find((file) => fs.existsSync(file));
  if (!found) throw new Error('Chromium is not on the PATH. Install it, or set HL7_CHROMIUM to its path.');
  return found;
}

class Editor {
  /** Console errors and uncaught exceptions, as text. */
  errors = [];

  constructor(browser, page) {
    this.browser = browser;
    this.page = page;
    page.on('pageerror', (error) => this.errors.push(error.stack));
    page.on('console', (entry) => {
      // Node-RED catches what a node's editor code throws, and logs it at a lower level.
      const isCaught = /^(onedit\w+|Validation error|Definition error)/.test(entry.text());
      if (entry.type() === 'error' || isCaught) this.errors.push(`${entry.text()} (${entry.location().url})`);
    });
  }

  /** Opens the form of a node or config node. */
  async openForm(id) {
    await this.page.evaluate((id) => {
      const node = RED.nodes.node(id);
      if (node._def.category === 'config') RED.editor.editConfig('', node.type, id);
      else RED.editor.edit(node);
    }, id);
    await this.page.waitForFunction(() => {
      const tray = [...document.querySelectorAll('.red-ui-tray')].at(-1);
      return tray?.querySelector('form') && tray.style.right === '0px' && tray.getAnimations().length === 0;
    });
  }

  /** The open form's field for a property. */
  field(name) {
    return this.page.locator(`#node-input-${name}, #node-config-input-${name}`);
  }

  async openTab(label) {
    await this.page.locator('.hl7-tabs').getByRole('tab', { name: label }).click();
  }

  saveForm() {
    return this.#closeForm('ok');
  }

  cancelForm() {
    return this.#closeForm('cancel');
  }

  /** A node as it would be deployed or exported. */
  exported(id) {
    return this.page.evaluate(
      (id) => JSON.parse(JSON.stringify(RED.nodes.createCompleteNodeSet().find((node) => node.id === id))),
      id,
    );
  }

  /** Why the editor marks a node as invalid; empty if it does not. */
  validationErrors(id) {
    return this.page.evaluate((id) => {
      RED.editor.validateNode(RED.nodes.node(id));
      return RED.nodes.node(id).validationErrors;
    }, id);
  }

  /** Saves <name>-light.png and <name>-dark.png, and resolves to their paths. Node-RED 4 has no dark theme. */
  async screenshots(name, target = this.page) {
    const files = [];
    for (const theme of ['dark', 'light']) {
      await this.page.evaluate(
        (on) => document.documentElement.classList.toggle('nr-theme-dark', on),
        theme === 'dark',
      );
      files.unshift(path.join(ROOT, '.cache/screenshots', `${name}-${theme}.png`));
      await target.screenshot({ path: files[0], animations: 'disabled' });
    }
    return files;
  }

  close() {
    return this.browser.close();
  }

  async #closeForm(button) {
    const tray = await this.page.locator('.red-ui-tray').last().elementHandle();
    await this.page.locator(`#node-dialog-${button}, #node-config-dialog-${button}`).click();
    await this.page.waitForFunction((tray) => !tray.isConnected, tray);
  }
}

/** Opens the editor of a running Node-RED, and resolves once its flows are on screen. */
async function openEditor(red, { login, viewport = { width: 1400, height: 900 } } = {}) {
  const browser = await chromium.launch({
    executablePath: findChromium(),
    args: ['--disable-background-networking', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
  });
  try {
    const page = await browser.newPage({ viewport, colorScheme: 'light' });
    const editor = new Editor(browser, page);
    await page.goto(red.url);
    if (login) {
      await page.fill('#node-dialog-login-username', login.username);
      await page.fill('#node-dialog-login-password', login.password);
      await page.click('#node-dialog-login-submit');
    }
    await page.locator('.red-ui-palette-node').first().waitFor();
    await page.waitForFunction(() => RED.workspaces.active());
    await page.locator('#red-ui-loading-progress').waitFor({ state: 'hidden' });
    // The login screen comes up through a request that is refused.
    editor.errors = editor.errors.filter((error) => !(login && error.includes('401')));
    return editor;
  } catch (error) {
    await browser.close();
    throw error;
  }
}

module.exports = { openEditor };

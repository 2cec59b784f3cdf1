const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');

const children = new Set();
const folders = [];

/** Makes sure that a child process ends with this one, even if a test has frozen it. */
function endWithTests(child) {
  children.add(child);
  child.once('exit', () => children.delete(child));
  return child;
}

/** A new folder that is removed when the tests end. */
function tempDir() {
  folders.push(fs.mkdtempSync(path.join(os.tmpdir(), 'hl7-test-')));
  return folders.at(-1);
}

process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
  for (const folder of folders) fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
});
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
  process.once(signal, () => process.exit(128 + os.constants.signals[signal]));
}

module.exports = { endWithTests, tempDir };

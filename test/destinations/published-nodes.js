// Published nodes for these tests. In the project's own node_modules, every Node-RED that it starts would load them.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { ROOT } = require('../support/platform');

const dependencies = {
  'node-red-contrib-queue-gate': '1.5.5',
  'node-red-contrib-stackhero-mysql': '1.0.6',
  'node-red-node-mysql': '3.0.4',
};

/** Installs them on first use, and returns Node-RED's settings for finding them. */
function publishedNodes() {
  const cwd = path.join(ROOT, '.cache/published-nodes');
  const nodesDir = Object.keys(dependencies).map((name) => path.join(cwd, 'node_modules', name));
  if (!nodesDir.every(fs.existsSync)) {
    fs.mkdirSync(cwd, { recursive: true });
    fs.writeFileSync(path.join(cwd, 'package.json'), JSON.stringify({ private: true, dependencies }));
    execFileSync('npm', ['install', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error'], { cwd });
  }
  return { nodesDir, externalModules: { autoInstall: false } };
}

module.exports = { publishedNodes };

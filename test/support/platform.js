// Which Node.js and Node-RED the tests run on.
const fs = require('node:fs');
const path = require('node:path');

const ROOT = path.resolve(__dirname, '../..');

/** The Node-RED version that goes with each major version of Node.js. */
const PLATFORMS = { 20: '4', 22: '5', 24: '5' };

function platformFolder(major) {
  if (!(major in PLATFORMS)) throw new Error(`Node.js ${major} is not one of ${Object.keys(PLATFORMS).join(', ')}`);
  return path.resolve(process.env.HL7_MATRIX_DIR || path.join(ROOT, '.cache/matrix'), `node-${major}`);
}

/** A pair from the matrix, or else the running Node.js with the project's own Node-RED. */
function platform(major = process.env.HL7_PLATFORM) {
  if (!major) return { node: process.execPath, nodeRed: path.dirname(require.resolve('node-red/package.json')) };
  const modules = path.join(platformFolder(major), 'node_modules');
  if (!fs.existsSync(modules)) throw new Error(`Run "node scripts/install-matrix.mjs ${major}" first`);
  return { node: path.join(modules, 'node/bin/node'), nodeRed: path.join(modules, 'node-red') };
}

module.exports = { ROOT, PLATFORMS, platformFolder, platform };

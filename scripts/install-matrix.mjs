// Installs Node.js and Node-RED pairs that the tests can run on: `node scripts/install-matrix.mjs 24`.
import fs from 'node:fs';
import path from 'node:path';
import { PLATFORMS, platformFolder } from '../test/support/platform.js';
import { npm } from './run.mjs';

// The package `node` fetches this one from an install script, which npm may be told not to run.
const binary = `node-${process.platform === 'darwin' && process.arch === 'arm64' ? 'bin-darwin' : process.platform}-${process.arch}`;
const wanted = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PLATFORMS);

for (const major of wanted) {
  const cwd = platformFolder(major);
  if (fs.existsSync(path.join(cwd, 'node_modules/.package-lock.json'))) continue;
  const dependencies = { node: `npm:${binary}@${major}`, 'node-red': PLATFORMS[major] };
  fs.mkdirSync(cwd, { recursive: true });
  fs.writeFileSync(path.join(cwd, 'package.json'), JSON.stringify({ private: true, dependencies }));
  npm(['install', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error'], { cwd });
}

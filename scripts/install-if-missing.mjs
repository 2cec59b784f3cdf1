// Lets `npm test` and `npm start` work on a fresh clone.
import { existsSync } from 'node:fs';
import path from 'node:path';
import { npm, root } from './run.mjs';

if (!existsSync(path.join(root, 'node_modules', 'typescript'))) {
  npm(['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund']);
}

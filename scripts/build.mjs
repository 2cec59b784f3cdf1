// Compiles lib/ and the node runtimes into dist/, and puts beside each node what Node-RED expects there.
import fs from 'node:fs';
import path from 'node:path';
import { writeEditorFiles } from './editor-files.mjs';
import { locate, root, run } from './run.mjs';

process.chdir(root);

function removeStaleFiles(written) {
  for (const entry of fs.readdirSync('dist', { recursive: true })) {
    const file = path.join('dist', entry);
    const isCompiled = /\.(js|d\.ts)$/.test(entry) && fs.existsSync(entry.replace(/\.(js|d\.ts)$/, '.ts'));
    if (!isCompiled && !written.has(file) && entry !== '.tsbuildinfo' && fs.statSync(file).isFile()) fs.rmSync(file);
  }
}

run(process.execPath, [locate('typescript/bin/tsc'), '--build']);

const names = fs.readdirSync('nodes').filter((name) => fs.existsSync(`nodes/${name}/editor.ts`));
const written = await Promise.all(names.map((name) => writeEditorFiles(`nodes/${name}`, `dist/nodes/${name}`)));
const STAND_INS_PAGE = path.normalize('dist/nodes/dry-run/process/stand-ins.html');
fs.copyFileSync(path.relative('dist', STAND_INS_PAGE), STAND_INS_PAGE);
removeStaleFiles(new Set([...written.flat(), STAND_INS_PAGE]));

// Compiles lib/ and the node runtimes into dist/, and puts beside each node what Node-RED expects there.
import fs from 'node:fs';
import path from 'node:path';
import { build } from 'esbuild';
import { locate, root, run } from './run.mjs';

process.chdir(root);

const read = (file) => (fs.existsSync(file) ? fs.readFileSync(file, 'utf8') : undefined);
const template = (attribute, type, html) => `<script type="text/html" ${attribute}="${type}">\n${html}</script>\n`;

async function bundle(entry) {
  const options = { bundle: true, format: 'iife', target: 'es2022', write: false, tsconfig: 'tsconfig.editor.json' };
  return (await build({ ...options, entryPoints: [entry] })).outputFiles[0].text;
}

/** The editor's files of one node or plugin, as pairs of path and content. */
async function editorFiles(name) {
  const type = `hl7-${name}`;
  const [form, help, style] = ['form.html', 'help.html', 'style.css'].map((file) => read(`nodes/${name}/${file}`));
  const css = [form && read('nodes/editor/form.css'), style].join('');
  const page = [
    css && `<style>\n${css}</style>\n`,
    form && template('data-template-name', type, form),
    `<script type="text/javascript">\n${await bundle(`nodes/${name}/editor.ts`)}</script>\n`,
  ];
  return [
    [`${type}.html`, page.join('')],
    [`locales/en-US/${type}.html`, help && template('data-help-name', type, help)],
    [`icons/${type}.svg`, read(`icons/${type}.svg`)],
  ]
    .filter(([, content]) => content)
    .map(([file, content]) => [path.join('dist/nodes', name, file), content]);
}

function removeStaleFiles(written) {
  for (const entry of fs.readdirSync('dist', { recursive: true })) {
    const file = path.join('dist', entry);
    const isCompiled = /\.(js|d\.ts)$/.test(entry) && fs.existsSync(entry.replace(/\.(js|d\.ts)$/, '.ts'));
    if (!isCompiled && !written.has(file) && entry !== '.tsbuildinfo' && fs.statSync(file).isFile()) fs.rmSync(file);
  }
}

run(process.execPath, [locate('typescript/bin/tsc'), '--build']);

const names = fs.readdirSync('nodes').filter((name) => fs.existsSync(`nodes/${name}/editor.ts`));
const files = new Map((await Promise.all(names.map(editorFiles))).flat());
for (const [file, content] of files) {
  if (read(file) === content) continue;
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, content);
}
removeStaleFiles(files);

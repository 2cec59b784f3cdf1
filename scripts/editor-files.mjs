import fs from 'node:fs';
import path from 'node:path';
import { build } from 'esbuild';
import { root } from './run.mjs';

const read = (file) => (fs.existsSync(file) ? fs.readFileSync(file, 'utf8') : undefined);
const readSource = (...parts) => read(path.resolve(root, ...parts));
const template = (attribute, type, html) => `<script type="text/html" ${attribute}="${type}">\n${html}</script>\n`;

/** `<!-- include name.html -->` stands for rows that several forms share, in nodes/editor/. */
function withIncludes(html) {
  return html?.replace(/<!-- include (\S+) -->/g, (_, name) =>
    withIncludes(fs.readFileSync(path.join(root, 'nodes/editor', name), 'utf8')),
  );
}

/** A script or a style sheet, with all that it imports. */
async function bundle(entry) {
  const { outputFiles } = await build({
    absWorkingDir: root,
    entryPoints: [entry],
    tsconfig: 'tsconfig.editor.json',
    bundle: true,
    format: 'iife',
    target: 'es2022',
    write: false,
  });
  return outputFiles[0].text;
}

/** A Node-RED that is starting meanwhile must not find a file half written for no reason. */
function writeIfChanged(file, content) {
  if (read(file) !== content) {
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(file, content);
  }
  return file;
}

/** Writes the page, help and icon of the node or plugin in `source`, and resolves to their paths. */
export async function writeEditorFiles(source, target) {
  const type = `hl7-${path.basename(source)}`;
  const [form, help] = ['form.html', 'help.html'].map((file) => withIncludes(readSource(source, file)));
  const styleSheet = path.resolve(root, source, 'style.css');
  const style = fs.existsSync(styleSheet) ? await bundle(styleSheet) : '';
  const css = [form && readSource('nodes/editor/form.css'), style].join('');
  const page = [
    css && `<style>\n${css}</style>\n`,
    form && template('data-template-name', type, form),
    `<script type="text/javascript">\n${await bundle(path.resolve(root, source, 'editor.ts'))}</script>\n`,
  ];
  const files = [
    [`${type}.html`, page.join('')],
    [`locales/en-US/${type}.html`, help && template('data-help-name', type, help)],
    [`icons/${type}.svg`, readSource(`icons/${type}.svg`)],
  ];
  return files.filter(([, text]) => text).map(([file, text]) => writeIfChanged(path.join(target, file), text));
}

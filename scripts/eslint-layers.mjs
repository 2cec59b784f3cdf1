// ESLint rules that keep imports going one way. Type imports count too: they tie files together just as much.
import fs from 'node:fs';
import path from 'node:path';
import ts from 'typescript';

const root = path.resolve(import.meta.dirname, '..');

/** From the top. A folder may import from those below it, but not from its neighbours. */
const LAYERS = [
  ['nodes'],
  ['lib/index'],
  ['lib/console', 'lib/fhir'],
  ['lib/link', 'lib/folder'],
  ['lib/rules', 'lib/channel', 'lib/crash'],
  ['lib/store', 'lib/table', 'lib/deidentify'],
  ['lib/v2', 'lib/v3', 'lib/schematron'],
  ['lib/framing', 'lib/transport', 'lib/xml'],
  ['lib/protocol'],
  ['lib'],
];

const nameOf = (file) => path.relative(root, file).replaceAll(path.sep, '/');

/** The files directly in `lib/`, apart from its index, are the lowest layer. */
function folderOf(file) {
  const [top, second, third] = nameOf(file).split('/');
  if (top !== 'lib') return top;
  return third ? `lib/${second}` : second === 'index.ts' ? 'lib/index' : 'lib';
}

const depthOf = (folder) => LAYERS.findIndex((layer) => layer.includes(folder));

function importsIn(text, file) {
  return ts.preProcessFile(text, true, true).importedFiles.map(({ fileName: written, pos }) => {
    const base = path.resolve(path.dirname(file), written.replace(/\.js$/, ''));
    const target = written.startsWith('.')
      ? [`${base}.ts`, path.join(base, 'index.ts')].find(fs.existsSync)
      : undefined;
    return { written, target, pos };
  });
}

const known = new Map();

/** Cached by the file's time, since an editor keeps ESLint running. */
function targetsOf(file) {
  const { mtimeMs } = fs.statSync(file);
  if (known.get(file)?.mtimeMs !== mtimeMs) {
    const targets = importsIn(fs.readFileSync(file, 'utf8'), file).flatMap(({ target }) => target ?? []);
    known.set(file, { mtimeMs, targets });
  }
  return known.get(file).targets;
}

/** A chain of imports from one file to another, if there is one. */
function chain(from, to, visited) {
  if (from === to) return [to];
  if (visited.has(from)) return undefined;
  visited.add(from);
  for (const next of targetsOf(from)) {
    const rest = chain(next, to, visited);
    if (rest) return [from, ...rest];
  }
  return undefined;
}

/** `check` returns what is wrong with one import. */
function rule(check) {
  const create = (context) => ({
    Program() {
      const { filename, sourceCode } = context;
      const visited = new Set();
      for (const imported of importsIn(sourceCode.text, filename)) {
        const message = check(filename, imported, visited);
        if (message) context.report({ message, loc: sourceCode.getLocFromIndex(imported.pos) });
      }
    },
  });
  return { meta: { type: 'problem', schema: [] }, create };
}

function checkLayer(file, { written, target }) {
  const from = folderOf(file);
  if (from !== 'nodes' && /^@?node-red/.test(written)) return 'lib/ must not import from Node-RED';
  if (!target) return undefined;
  const to = folderOf(target);
  const unlisted = [from, to].find((folder) => depthOf(folder) < 0);
  if (unlisted) return `${unlisted} has no place among the layers in scripts/eslint-layers.mjs`;
  return from === to || depthOf(to) > depthOf(from)
    ? undefined
    : `${from} must not import ${to}, which is not below it`;
}

function checkCycle(file, { target }, visited) {
  const cycle = target && chain(target, file, visited);
  return cycle && `These files import in a circle: ${cycle.map(nameOf).join(', ')}`;
}

export default { rules: { 'downward-imports': rule(checkLayer), 'no-cycle': rule(checkCycle) } };

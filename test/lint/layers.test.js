const assert = require('node:assert/strict');
const path = require('node:path');
const { Linter } = require('eslint');
const { ROOT } = require('../support/platform');

describe('the lint rules for layers', () => {
  let layers;
  before(async () => ({ default: layers } = await import('../../scripts/eslint-layers.mjs')));

  function problems(file, code) {
    const rules = { 'layers/downward-imports': 'error', 'layers/no-cycle': 'error' };
    const config = { files: ['**/*.ts'], plugins: { layers }, rules };
    return new Linter({ cwd: ROOT }).verify(code, config, path.join(ROOT, file)).map(({ message }) => message);
  }

  it('allow an import from below', () => {
    assert.deepEqual(problems('lib/link/new.ts', "import '../store/store'; import '../errors';"), []);
  });

  for (const [what, file, code, expected] of [
    ['from above', 'lib/store/new.ts', "import '../link/link';", /^lib\/store must not import lib\/link/],
    ['from a neighbour', 'lib/v2/new.ts', "export * from '../v3';", /^lib\/v2 must not import lib\/v3/],
    ['that is loaded late', 'lib/xml/new.ts', "import('../v2/index.js');", /^lib\/xml must not import lib\/v2/],
    ['of Node-RED', 'lib/link/new.ts', "import 'node-red';", /must not import from Node-RED/],
    ['in a folder with no layer', 'lib/other/new.ts', "import '../errors';", /lib\/other has no place/],
    ['that closes a circle', 'lib/store/leases.ts', "import './store';", /circle: lib\/store\/store.ts.*leases.ts$/],
  ]) {
    it(`refuse an import ${what}`, () => assert.match(problems(file, code).join('\n'), expected));
  }
});

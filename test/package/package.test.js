const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const manifest = require('../../package.json');
const { connectPeer, freePort, listenPeer, startNodeRed, tempDir } = require('../support');
const { adt } = require('../support/console');
const { platform, ROOT } = require('../support/platform');
const { gitUrl, install, run, tarball } = require('./install');

const INSTALL_TIMEOUT_MS = 600_000;
const CONFIG_TYPES = ['hl7-link', 'hl7-store', 'hl7-table'];
const { name, 'node-red': declared } = manifest;

const admission = (surname) =>
  `MSH|^~\\&|ADT|WARD|LAB|MAIN|20240102030405||ADT^A01|PKG1|P|2.5\rPID|1||4711||${surname}^Ida\r`;

/** The packages in a folder's lock file that have the given property. */
function lockedWith(property, folder) {
  const { packages } = require(path.join(folder, 'package-lock.json'));
  return Object.keys(packages).filter((key) => packages[key][property]);
}

describe('the lock file', () => {
  it('names no registry', () => assert.deepEqual(lockedWith('resolved', ROOT), []));
});

for (const [origin, source] of Object.entries({ 'npm pack': tarball, 'a git URL': gitUrl })) {
  describe(`the package, installed from ${origin}`, () => {
    let userDir, red;

    async function get(route, accept = 'application/json') {
      const response = await fetch(`${red.url}/${route}`, { headers: { accept, 'accept-language': 'en-US' } });
      assert.equal(response.status, 200, route);
      return accept === 'application/json' ? response.json() : response.text();
    }

    before(async function () {
      this.timeout(INSTALL_TIMEOUT_MS);
      userDir = await install(await source());
      assert.ok(fs.lstatSync(path.join(userDir, 'node_modules', name)).isDirectory());
      red = await startNodeRed({ userDir, allCoreNodes: true });
    });
    after(() => red?.stop());

    it('has hl7-try, which finds the Node-RED on the PATH and needs nothing else', async () => {
      const folder = tempDir();
      const flows = [
        { id: 'map', type: 'hl7-message', wires: [['out']] },
        { id: 'out', type: 'tcp request', wires: [[]] },
      ];
      fs.writeFileSync(path.join(folder, 'flows.json'), JSON.stringify(flows));
      fs.writeFileSync(path.join(folder, 'one.hl7'), adt('A1'));
      fs.symlinkSync(path.join(platform().nodeRed, 'red.js'), path.join(folder, 'node-red'));
      const command = 'PATH="$PWD:$PATH" "$0" flows.json --from map one.hl7 --json';
      const [{ outputs }] = JSON.parse(
        await run('sh', ['-c', command, path.join(userDir, 'node_modules/.bin/hl7-try')], folder),
      );
      assert.deepEqual(outputs, [{ node: 'out', text: adt('A1') }]);
    });

    it('brings nothing that has an install script', () =>
      assert.deepEqual(lockedWith('hasInstallScript', userDir), []));

    it('starts without a warning', () => assert.doesNotMatch(red.log, /\[error\]|\[warn\].*hl7/));

    for (const type of Object.keys(declared.nodes)) {
      it(`loads ${type} with its form, help and icon`, async () => {
        const { types, err } = await get(`nodes/${name}/${type}`);
        assert.deepEqual({ types, err }, { types: [type], err: undefined });
        const page = await get(`nodes/${name}/${type}`, 'text/html');
        assert.ok(page.includes(`data-template-name="${type}"`), 'form');
        assert.ok(page.includes(`data-help-name="${type}"`), 'help');
        if (CONFIG_TYPES.includes(type)) return;
        // Node-RED answers with a stand-in for an icon that it cannot find.
        const icon = fs.readFileSync(path.join(ROOT, 'icons', `${type}.svg`), 'utf8');
        assert.equal(await get(`icons/${name}/${type}.svg`, 'image/svg+xml'), icon);
      });
    }

    for (const plugin of Object.keys(declared.plugins)) {
      it(`loads the plugin ${plugin}`, async () => {
        const loaded = (await get('plugins')).find(({ id }) => id === `${name}/${plugin}`);
        assert.ok(loaded);
        assert.equal(loaded.err, undefined);
        const page = fs.readFileSync(path.join(ROOT, declared.plugins[plugin].replace(/js$/, 'html')), 'utf8');
        assert.ok((await get('plugins', 'text/html')).includes(page));
      });
    }

    it('offers every example', async () => {
      const examples = fs.readdirSync(path.join(ROOT, 'examples')).filter((file) => file.endsWith('.json'));
      assert.notEqual(examples.length, 0);
      const offered = await get(`library/examples/flows/${name}`);
      assert.deepEqual(offered.map(({ fn }) => `${fn}.json`).sort(), examples.sort());
    });

    it('is a library with types', async () => {
      const exported = Object.keys(require(ROOT));
      assert.notEqual(exported.length, 0);
      const names = exported.join(', ');
      fs.writeFileSync(path.join(userDir, 'use.ts'), `import { ${names} } from '${name}';\nexport = [${names}];\n`);
      const tsc = [require.resolve('typescript/bin/tsc'), '--strict', '--module', 'node16', '--target', 'es2023'];
      const nodeTypes = ['--types', 'node', '--typeRoots', path.join(ROOT, 'node_modules/@types')];
      await run(platform().node, [...tsc, ...nodeTypes, 'use.ts'], userDir);
      const isComplete = `String(!require('./use.js').includes(undefined))`;
      assert.equal(await run(platform().node, ['-p', isComplete], userDir), 'true\n');
    });

    it('carries a message through mllp in, a function and mllp out', async () => {
      const [port, destination] = [await freePort(), await listenPeer()];
      let sender;
      try {
        await red.deploy([
          { id: 'from', type: 'hl7-link', port },
          { id: 'to', type: 'hl7-link', port: destination.port },
          { id: 'in', type: 'hl7-mllp-in', link: 'from', wires: [['edit'], []] },
          { id: 'edit', type: 'function', func: `msg.payload.set('PID-5.1', 'Roe'); return msg;`, wires: [['out']] },
          { id: 'out', type: 'hl7-mllp-out', link: 'to', wires: [['sent'], []] },
          { id: 'sent', type: 'probe' },
        ]);
        sender = await connectPeer(port);
        assert.match(await sender.exchange(admission('Doe')), /\rMSA\|AA\|PKG1/);
        const receiver = await destination.accept();
        assert.equal(await receiver.readText(), admission('Roe'));
        await receiver.writeFrame('MSH|^~\\&|LAB|MAIN|ADT|WARD|20240102030406||ACK^A01|R1|P|2.5\rMSA|AA|PKG1\r');
        assert.match((await red.probe('sent').next()).payloadText, /MSA\|AA\|PKG1/);
      } finally {
        sender?.close();
        await destination.close();
      }
    });
  });
}

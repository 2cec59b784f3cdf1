// Installs this package into a new Node-RED user directory, as the palette manager would.
const { execFile } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { pathToFileURL } = require('node:url');
const { promisify } = require('node:util');
const { endWithTests, tempDir } = require('../support');
const { platform, ROOT } = require('../support/platform');

const PALETTE_FLAGS = ['--no-audit', '--no-update-notifier', '--no-fund', '--save', '--omit=dev', '--engine-strict'];

/** Runs a command on the Node.js under test, without the checkout's tools that `npm run` puts on the PATH. */
async function run(command, args, cwd) {
  const folders = process.env.PATH.split(path.delimiter).filter((folder) => path.basename(folder) !== '.bin');
  const env = { ...process.env, PATH: [path.dirname(platform().node), ...folders].join(path.delimiter) };
  const running = promisify(execFile)(command, args, { cwd, env, maxBuffer: Infinity });
  endWithTests(running.child);
  try {
    return (await running).stdout;
  } catch (error) {
    throw new Error(error.message + error.stdout, { cause: error });
  }
}

async function tarball() {
  const folder = tempDir();
  await run('npm', ['pack', '--pack-destination', folder], ROOT);
  return path.join(folder, fs.readdirSync(folder)[0]);
}

/** A repository of the working tree, so that changes count before they are committed. */
async function gitUrl() {
  const folder = tempDir();
  const files = await run('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], ROOT);
  for (const file of files.split('\0').filter((file) => file && fs.existsSync(path.join(ROOT, file)))) {
    fs.cpSync(path.join(ROOT, file), path.join(folder, file));
  }
  const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.invalid', '-c', 'commit.gpgsign=false'];
  for (const args of [['init'], ['add', '.'], [...identity, 'commit', '-m', 'Copy']]) await run('git', args, folder);
  return `git+${pathToFileURL(folder)}`;
}

async function install(source) {
  const userDir = tempDir();
  fs.writeFileSync(path.join(userDir, 'package.json'), JSON.stringify({ name: 'node-red-project', private: true }));
  await run('npm', ['install', ...PALETTE_FLAGS, source], userDir);
  return userDir;
}

module.exports = { run, tarball, gitUrl, install };

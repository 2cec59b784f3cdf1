// Runs Node-RED on loopback with the demo flows. The user's edits stay in .demo/.
import { spawn } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import RED from 'node-red';
import { locate, root } from './run.mjs';

const userDir = path.join(root, '.demo');
const { name } = JSON.parse(fs.readFileSync(path.join(root, 'package.json'), 'utf8'));

const installed = path.join(userDir, 'node_modules', name);
fs.mkdirSync(path.dirname(installed), { recursive: true });
if (!fs.existsSync(installed)) fs.symlinkSync('../..', installed, 'junction');

const flowFile = path.join(userDir, 'flows.json');
if (!fs.existsSync(flowFile)) fs.copyFileSync(path.join(root, 'demo/flows.json'), flowFile);

function openBrowser() {
  const opener = { darwin: 'open', win32: 'explorer' }[process.platform] ?? 'xdg-open';
  const url = `http://127.0.0.1:${RED.server.address().port}/`;
  spawn(opener, [url], { stdio: 'ignore', detached: true })
    .on('error', () => console.log(`Open ${url} in your browser.`))
    .unref();
}

const hasDesktop = process.platform !== 'linux' || process.env.DISPLAY || process.env.WAYLAND_DISPLAY;
if (process.stdout.isTTY && hasDesktop) {
  RED.events.once('flows:started', () =>
    RED.server.listening ? openBrowser() : RED.server.once('listening', openBrowser),
  );
}

// In this process, so that a signal to it stops Node-RED.
process.argv.push('--userDir', userDir, '--settings', path.join(root, 'scripts/demo-settings.js'));
await import(pathToFileURL(locate('node-red/red.js')));

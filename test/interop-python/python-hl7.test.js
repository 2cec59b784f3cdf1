// Needs Debian's python3-hl7.
const { execFile, spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const readline = require('node:readline');
const { promisify } = require('node:util');
const { describeClient, describeServer } = require('../interop/suite');
const { endWithTests, eventually, mllp, tempDir } = require('../support');

async function mllpSend(port, content, ...flags) {
  const file = path.join(tempDir(), 'messages.hl7');
  fs.writeFileSync(file, content);
  const args = [...flags, '--file', file, '--port', String(port), '127.0.0.1'];
  const { stdout } = await promisify(execFile)('mllp_send', args, { timeout: 30_000 });
  // It prints each reply as it came, on a line of its own.
  return stdout
    .split('\n')
    .filter(Boolean)
    .map((reply) => {
      const [, code, target, reason] = /\rMSA[^\r]*/.exec(reply)[0].split('|');
      return { code, target, reason };
    });
}

async function listen(port, onMessage) {
  // Debian's modules are for the system's Python, whichever one is first on the PATH.
  const args = [path.join(__dirname, 'server.py'), String(port)];
  const server = endWithTests(spawn('/usr/bin/python3', args, { stdio: ['ignore', 'pipe', 'inherit'] }));
  const closed = once(server, 'close');
  let listening = false;
  readline.createInterface(server.stdout).on('line', (line) => {
    if (listening) onMessage(JSON.parse(line));
    listening = true;
  });
  await eventually(() => listening, { what: "python3-hl7's server" });
  return () => {
    server.kill();
    return closed;
  };
}

describe('python3-hl7', () => {
  describeClient('mllp_send, with framed messages', (port, texts) => mllpSend(port, Buffer.concat(texts.map(mllp))));
  describeClient('mllp_send --loose, with a text file', (port, texts) =>
    mllpSend(port, texts.join('\r').replaceAll('\r', '\r\n'), '--loose'),
  );
  describeServer('its asyncio server', listen);
});

const { execFileSync } = require('node:child_process');
const path = require('node:path');

/** Runs reference.py with Debian's Python, which is the one that has python3-lxml. */
function reference(args, input) {
  const options = { input, encoding: 'utf8', maxBuffer: 2 ** 28 };
  return execFileSync('/usr/bin/python3', [path.join(__dirname, 'reference.py'), ...args], options);
}

/** The arguments that make `java` run Saxon.java on Debian's libsaxonhe-java. */
const SAXON = ['-cp', '/usr/share/java/Saxon-HE.jar', path.join(__dirname, 'Saxon.java')];

module.exports = { reference, SAXON };

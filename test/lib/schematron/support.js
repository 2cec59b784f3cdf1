const fs = require('node:fs');
const path = require('node:path');
const { Engine } = require('../../../dist/lib/schematron/engine');
const { escapeXml } = require('../../../dist/lib/xml/escape');
const { tempDir } = require('../../support');

const ISO = 'http://purl.oclc.org/dsdl/schematron';

function schema(body, attributes = '') {
  return `<schema xmlns="${ISO}" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" ${attributes}>${body}</schema>`;
}

const rule = (context, body) => `<pattern><rule context="${escapeXml(context)}">${body}</rule></pattern>`;
const assertion = (test, text = '') => `<assert test="${escapeXml(test)}">${text}</assert>`;

/** Writes files, given by their relative paths, into a folder. */
function writeFiles(files, folder = tempDir()) {
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    fs.writeFileSync(path.join(folder, name), content);
  }
  return folder;
}

/** The engine on this thread, for the schema's text or for files that include a `main.sch`. */
function engineFor(files, options = {}) {
  const folder = writeFiles(typeof files === 'string' ? { 'main.sch': files } : files);
  return new Engine({ files: [path.join(folder, 'main.sch')], timeout: 50000, maxDepth: 256, svrl: false, ...options });
}

const findingsOf = (files, document, options) => engineFor(files, options).validate(document).findings;
const textsOf = (...args) => findingsOf(...args).map(({ text }) => text);

/** What `value-of` makes of each expression at the root element; an evaluation error gives its code. */
function valuesOf(expressions, document, { binding = 'xslt', head = '', files = {} } = {}) {
  const reports = expressions.map((text) => `<report test="true()">[<value-of select="${escapeXml(text)}"/>]</report>`);
  const main = schema(head + rule('/*', reports.join('')), `queryBinding="${binding}"`);
  return findingsOf({ ...files, 'main.sch': main }, document).map(({ kind, text }) =>
    kind === 'evaluation-error' ? /\((\w+)\)$/.exec(text)[1] : text.slice(1, -1),
  );
}

module.exports = { ISO, assertion, engineFor, findingsOf, rule, schema, textsOf, valuesOf, writeFiles };

const assert = require('node:assert/strict');
const path = require('node:path');
const { SchematronValidator } = require('../../../dist/lib/schematron');
const { assertion, rule, schema, writeFiles } = require('./support');

describe('SchematronValidator', () => {
  let validator;
  let folder;
  afterEach(() => validator?.close());

  function open(files, options) {
    folder = writeFiles(files);
    const paths = Object.keys(files).filter((name) => name.endsWith('.sch'));
    validator = new SchematronValidator({ files: paths.map((name) => path.join(folder, name)), ...options });
  }
  const texts = async (document) => (await validator.validate(document)).findings.map(({ text }) => text);

  it('applies every file, and a phase to those that have phases', async () => {
    const pattern = (id) => `<pattern id="${id}"><rule context="/">${assertion('0', id)}</rule></pattern>`;
    const phased = schema(`<phase id="errors"><active pattern="a"/></phase>${pattern('a')}${pattern('b')}`);
    open({ 'one.sch': phased, 'two.sch': schema(pattern('c')) }, { phase: 'errors' });
    const { findings } = await validator.validate('<a/>');
    assert.deepEqual(
      findings.map((finding) => `${finding.schema} ${finding.text}`),
      ['one.sch a', 'two.sch c'],
    );
  });

  for (const [failOn, expected] of [
    [undefined, [true, true, false]],
    ['warning', [true, false, false]],
    ['info', [false, false, false]],
  ]) {
    it(`judges by the severity ${failOn ?? 'error'}`, async () => {
      const roles = ['info', 'warning', 'error'];
      open(
        { 'a.sch': schema(roles.map((role) => rule(role, `<assert role="${role}" test="0"/>`)).join('')) },
        { failOn },
      );
      const results = await Promise.all(roles.map((role) => validator.validate(`<${role}/>`)));
      assert.deepEqual(
        results.map(({ valid }) => valid),
        expected,
      );
    });
  }

  it('reads bytes in their declared encoding', async () => {
    open({ 'a.sch': schema(rule('a', assertion('0', '<value-of select="."/>'))) });
    assert.deepEqual(await texts(Buffer.from('<?xml version="1.0" encoding="ISO-8859-1"?><a>Zoë</a>', 'latin1')), [
      'Zoë',
    ]);
    assert.deepEqual(await texts(Buffer.from('\uFEFF<a>Zoë</a>', 'utf16le')), ['Zoë']);
  });

  it('takes up a changed value set at the next load, and not before', async () => {
    open({
      'a.sch': schema(rule('a', assertion("@c = document('codes.xml')//@c", 'unknown'))),
      'codes.xml': '<a c="1"/>',
    });
    await validator.load();
    writeFiles({ 'codes.xml': '<a c="22"/>' }, folder);
    assert.deepEqual(await texts('<a c="22"/>'), ['unknown']);
    await validator.load();
    assert.deepEqual(await texts('<a c="22"/>'), []);
  });

  it('leaves the calling thread free, and rejects what waits when it is closed', async () => {
    open({ 'a.sch': schema(rule('a', assertion("matches(., '^(x+)+$')"))) }, { timeout: 600000 });
    await validator.load();
    const waiting = [`<a>${'x'.repeat(60)}!</a>`, '<a/>'].map((text) =>
      validator.validate(text).catch(({ code }) => code),
    );
    await new Promise((resolve) => setTimeout(resolve, 50));
    await validator.close();
    assert.deepEqual(await Promise.all(waiting), ['SCHEMATRON_STOPPED', 'SCHEMATRON_STOPPED']);
  });

  it('refuses bad options', () => {
    assert.throws(() => new SchematronValidator({ files: [] }), { code: 'BAD_SETTING' });
    assert.throws(() => new SchematronValidator({ files: ['a.sch'], timeout: 0 }), { code: 'BAD_SETTING' });
  });
});

const assert = require('node:assert/strict');
const fs = require('node:fs');
const { open } = require('node:fs/promises');
const path = require('node:path');
const fc = require('fast-check');
const { BatchCount } = require('../../../dist/lib/folder/batch-count');
const { fileNameFrom } = require('../../../dist/lib/folder/file-name');
const { partsOf } = require('../../../dist/lib/folder/file-parts');
const { writeFileOnce } = require('../../../dist/lib/folder/write-file');
const { plainDialect } = require('../../../dist/lib/store/content');
const { tempDir } = require('../../support/cleanup');
const { oru } = require('../../support/messages');

describe('reading a file in parts', () => {
  const ids = Array.from({ length: 900 }, (_, index) => `m${index}`);
  const messages = ids.map((id, index) =>
    oru(id, { body: `NTE|1||Åsa ${'x'.repeat(index === 450 ? 600_000 : index + 1)}\r` }),
  );
  const batch = `FHS|^~\\&\rBHS|^~\\&\r${messages.join('')}BTS|900\rFTS|1\r`;

  async function partsIn(bytes, maxBytes = 2 ** 22) {
    const name = path.join(tempDir(), 'file');
    fs.writeFileSync(name, bytes);
    const file = await open(name);
    const parts = [];
    try {
      for await (const part of partsOf(file, bytes.length, maxBytes)) parts.push(part.bytes);
    } finally {
      await file.close();
    }
    return parts;
  }

  for (const [form, bytes] of Object.entries({
    'a batch': Buffer.from(batch),
    'with a byte-order mark and CRLF': Buffer.from(`\ufeff${batch.replaceAll('\r', '\r\n')}`),
    'in MLLP frames': Buffer.from(messages.map((text) => `\v${text}\x1c\r`).join('')),
    'in UTF-16': Buffer.from(`\ufeff${batch}`, 'utf16le'),
    'in big-endian UTF-16': Buffer.from(`\ufeff${batch}`, 'utf16le').swap16(),
  })) {
    it(`cuts no message: ${form}`, async () => {
      const parts = await partsIn(bytes);
      const read = parts.flatMap((part) => plainDialect('v2').read(part).messages);
      assert.ok(parts.length > 2);
      assert.deepEqual(
        read.map(({ header }) => header.controlId),
        ids,
      );
      assert.ok(
        read.every(({ message }, index) => `NTE|1||${message.get('NTE-3')}\r` === /NTE.*\r/.exec(messages[index])[0]),
      );
    });
  }

  it('refuses a message that is too large, and notices a wrong count', async () => {
    await assert.rejects(partsIn(Buffer.from(batch), 1000), { code: 'MESSAGE_TOO_LARGE' });
    for (const [text, expected] of [
      [batch, []],
      [batch.replace('BTS|900', 'BTS|901'), ['BTS-1 counts 901 messages, but a file has 900']],
    ]) {
      const count = new BatchCount();
      assert.deepEqual(
        (await partsIn(Buffer.from(text))).flatMap((part) => count.add(part) ?? []),
        expected,
      );
    }
  });
});

describe('writing a file', () => {
  it('gives it a visible name in the folder, whatever a field holds', () => {
    const value = fc.oneof(
      fc.string({ unit: 'binary', maxLength: 300, size: 'max' }),
      fc.constantFrom('.', '..', '../a', 'C:\\a', 'nul', ' '),
    );
    const isSafe = fc.property(fc.constantFrom('{a}', '{a}.hl7', '{a}{a}', 'x-{a}'), value, (template, text) => {
      const name = fileNameFrom(template, () => text, 'key');
      assert.match(name, /^[^./\\\0][^/\\\0]*$/);
      assert.doesNotMatch(name, /^nul(\.|$)/);
      assert.ok(Buffer.byteLength(name) < 220);
    });
    fc.assert(isSafe, { seed: 12, numRuns: 300 });
  });

  it('knows its own file after a crash, and no other', async () => {
    const folder = tempDir();
    const write = (id, text, mayExist) =>
      writeFileOnce(folder, { name: 'a.hl7', bytes: Buffer.from(text), id, key: `k${id}`, mayExist });
    await write(1, 'one', false);
    // The crash came between the two steps of the renaming.
    fs.linkSync(path.join(folder, 'a.hl7'), path.join(folder, '.k1.tmp'));
    await write(1, 'one', true);
    await write(2, 'two', true);
    await write(2, 'two', true);
    await write(3, 'one', false);
    const files = fs.readdirSync(folder).map((name) => `${name}: ${fs.readFileSync(path.join(folder, name))}`);
    assert.deepEqual(files.sort(), ['a-2.hl7: two', 'a-3.hl7: one', 'a.hl7: one']);
  });
});

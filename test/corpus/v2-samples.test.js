// Every public v2 sample, through the dialect, the message object and the validator.
const assert = require('node:assert/strict');
const { isUtf8 } = require('node:buffer');
const fs = require('node:fs');
const path = require('node:path');
const { readSettings } = require('../../dist/lib/settings');
const { V2Message } = require('../../dist/lib/v2');
const { createV2Dialect } = require('../../dist/lib/v2/dialect');
const { validationSettings } = require('../../dist/lib/v2/validation/settings');
const { validate } = require('../../dist/lib/v2/validation/validate');
const { valuesOf } = require('../lib/v2/values');
const { loadFlow, unloadFlow } = require('../support');

const FOLDER = path.resolve(__dirname, '../../../shared/data/v2');
const dialect = createV2Dialect({});
const channelCounts = fs.readFileSync(path.join(FOLDER, 'census.tsv'), 'utf8').trim().split('\n').slice(1);

/** Conforming messages from several sources and versions, as model-labelled. */
const VALID = /VXU\.hl7|IZ_1_1|Example-hl7-file|ADT-A08-01|ADT-A03-01|SIU-S12-01|RDS-O13-01|ADT-42|OMG-01/;

/** The lines of a file, by a decoder and a split that are not ours. */
function linesOf(bytes, encoding) {
  const text = new TextDecoder(encoding).decode(bytes).replaceAll('\x0b', '').replaceAll('\x1c', '');
  return text.split(/[\r\n]+/).filter((line) => line.trim());
}

describe('the v2 samples', () => {
  let flow;
  before(async () => {
    flow = await loadFlow([
      { id: 'node', type: 'hl7-message', output: 'text', wires: [['out']] },
      { id: 'out', type: 'probe' },
    ]);
  });
  after(unloadFlow);

  for (const [file, , count, tags] of channelCounts.map((row) => row.split('\t'))) {
    it(file, async () => {
      const bytes = fs.readFileSync(path.join(FOLDER, file));
      // Its trailer counts two messages, and it holds none.
      if (file.endsWith('empty-batch.hl7'))
        return assert.throws(() => dialect.read(bytes), { code: 'BATCH_COUNT_MISMATCH' });
      const { messages, joinReplies } = dialect.read(bytes);
      assert.equal(messages.length, Number(count));
      assert.deepEqual(
        linesOf(dialect.write(bytes), 'latin1'),
        linesOf(bytes.subarray(/BOM/.test(tags) ? 3 : 0), 'latin1'),
      );

      for (const { message } of messages) {
        assert.deepEqual(valuesOf(V2Message.parse(message.toXml())), valuesOf(message));
      }

      const replies = messages.map((envelope) => envelope.reply({ stage: 'only', outcome: 'success' }));
      assert.deepEqual(
        dialect.read(joinReplies?.(replies) ?? replies[0]).messages.map((reply) => reply.verdict().target),
        messages.map(({ header }) => header.controlId),
      );

      flow.send('node', { payload: bytes });
      const outputs = await flow.probe('out').take(messages.length);
      const isLatin = /msh18=8859/.test(tags) && !isUtf8(bytes);
      const encoding = /ISO-2022-JP/.test(tags) ? 'iso-2022-jp' : isLatin ? 'latin1' : 'utf-8';
      assert.deepEqual(
        outputs.flatMap(({ payload }) => linesOf(Buffer.from(payload), 'utf-8')),
        linesOf(bytes, encoding).filter((line) => !/^[FB][HT]S/.test(line)),
      );
      if (outputs[0]) assert.equal(outputs[0].hl7.type, /type=(\w+)/.exec(tags)[1]);

      for (const { message, bytes: own, header } of messages) {
        const edited = message.clone().set('MSH-10', 'edited').set('MSH-10', header.controlId);
        assert.deepEqual(edited.toBuffer(), own);
        const viaJson = () => V2Message.fromJSON(message.toJSON()).toJSON();
        // This one has a stray line break, and no escape character to write it with.
        if (file.includes('realm-lead')) assert.throws(viaJson, { code: 'CANNOT_ESCAPE' });
        else assert.deepEqual(viaJson(), message.toJSON());
        const errors = validate(message, readSettings(validationSettings, {})).filter(
          ({ severity }) => severity === 'error',
        );
        if (VALID.test(file)) assert.deepEqual(errors, []);
      }
    });
  }
});

const assert = require('node:assert/strict');
const { execFileSync, spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { V3Message } = require('../../dist/lib/v3');
const { createV3Dialect } = require('../../dist/lib/v3/dialect');
const { unwrap, wrap } = require('../../dist/lib/v3/wrapping');
const { readSettings } = require('../../dist/lib/settings');
const { settings: nodeSettings } = require('../../dist/nodes/v3-wrapper/settings');
const { message, read } = require('../lib/v3/messages');
const { tempDir } = require('../support');
const { v3 } = require('../support/messages');

const DATA = path.resolve(__dirname, '../../../shared/data/v3');
const samples = fs.readdirSync(path.join(DATA, 'samples')).map((name) => {
  const file = path.join(DATA, 'samples', name);
  return { name, file, bytes: fs.readFileSync(file) };
});

/** What xmllint finds at the first of the paths that has a value. */
function reference(file, ...paths) {
  const values = paths.map((steps) => {
    const xpath = steps.replace(/(?<=^|\/)\w+/g, '*[local-name()="$&"]');
    return execFileSync('xmllint', ['--nonet', '--xpath', `string(/*/${xpath})`, file], { encoding: 'utf8' }).trim();
  });
  return values.find(Boolean) ?? '';
}

function referenceId(file, ...paths) {
  const parts = ['root', 'extension'].map((part) => reference(file, ...paths.map((steps) => `${steps}/@${part}`)));
  return parts.filter(Boolean).join('^');
}

/** What xmllint objects to in the messages, which are of one interaction. */
function schemaErrors(edition, messages) {
  const folder = tempDir();
  const files = messages.map((bytes, index) => {
    fs.writeFileSync(path.join(folder, `${index}.xml`), bytes);
    return path.join(folder, `${index}.xml`);
  });
  const schema = path.join(DATA, 'schemas', edition, 'schemas', `${read(messages[0]).header.type}.xsd`);
  const { stderr } = spawnSync('xmllint', ['--nonet', '--noout', '--schema', schema, ...files], { encoding: 'utf8' });
  const lines = stderr.trim().split('\n');
  assert.equal(lines.filter((line) => / (validates|fails to validate)$/.test(line)).length, files.length, stderr);
  return lines.filter((line) => / error /.test(line));
}

describe('v3 samples', () => {
  it('are there', () => assert.ok(samples.length >= 11));

  for (const type of ['PRPA_IN201301UV02', 'PRPA_IN403001UV02']) {
    it(`start the numbering of ${type} with handshakes that are valid against its schema`, () => {
      const like = read(v3(type, '1', { rest: '<controlActProcess><subject/></controlActProcess>' }));
      const handshakes = [0, -1].map((number) => createV3Dialect({}).control(number, like).bytes);
      assert.deepEqual(schemaErrors('NE2008', handshakes), []);
    });
  }

  for (const { name, file, bytes } of samples) {
    it(`keeps ${name} whole in its JSON form`, () => {
      const { message } = read(bytes);
      const copy = V3Message.fromJSON(JSON.parse(JSON.stringify(message)));
      const canonical = (input) =>
        execFileSync('xmllint', ['--nonet', '--c14n', '-'], { input, encoding: 'utf8' })
          .replace(/<!--[^]*?-->|<\?[^]*?\?>/g, '')
          .replace(/(^|>)\s+(?=<|$)/g, '$1');
      assert.equal(canonical(copy.toBuffer()), canonical(message.toBuffer()));
    });

    it(`reads ${name} as xmllint does`, () => {
      const envelope = read(bytes, { validateWrapper: true });
      const { type, event, version, controlId, sender, acceptAck, kind } = envelope.header;
      const { code = '', target = '' } = envelope.verdict() ?? {};
      assert.deepEqual(
        { type, event, version, controlId, sender, acceptAck, kind, code, target },
        {
          type: reference(file, 'interactionId/@extension'),
          event: reference(file, 'controlActProcess/code/@code'),
          version: reference(file, 'versionCode/@code'),
          controlId: referenceId(file, 'id'),
          sender: referenceId(file, 'sender/device/id', 'communicationFunctionSnd/device/id'),
          acceptAck: reference(file, 'acceptAckCode/@code'),
          kind: name.includes('accept-ack') ? 'ack' : 'data',
          code: reference(file, 'acknowledgement/@typeCode', 'acknowledgement/typeCode/@code'),
          target: referenceId(file, 'acknowledgement/targetMessage/id', 'acknowledgement/messageRef/id'),
        },
      );
      assert.equal(envelope.check('in'), undefined);
      assert.deepEqual(envelope.message.toBuffer(), bytes);
    });
  }

  it('stay valid when stamped, and when unwrapped and wrapped again', () => {
    const envelope = read(samples.find(({ name }) => name.startsWith('PRPA_IN201301UV02')).bytes);
    const wrapped = wrap(unwrap(envelope.document), { wrapper: envelope.message }, readSettings(nodeSettings, {}));
    assert.deepEqual(schemaErrors('NE2008', [envelope.stamp(7), wrapped.bytes]), []);
  });
});

describe('v3 messages that we build', () => {
  const originals = [
    ...samples.map(({ bytes }) => bytes),
    Buffer.from(`\ufeff${message({ encoding: 'UTF-16' })}`, 'utf16le'),
    Buffer.from(message({ encoding: 'UTF-16' }), 'utf16le').swap16(),
    Buffer.from(message({ encoding: 'ISO-8859-1' }), 'latin1'),
  ];
  const FAILURE = {
    error: { code: 'XML_MALFORMED', text: 'Bad <&> Ł' },
    findings: ['error', 'warning', 'info'].map((severity) => ({ severity, text: 't', location: '/a', code: 'SYN102' })),
    sequence: 5,
    waiting: 2,
  };

  function replies(stage, settings) {
    const dialect = createV3Dialect(settings);
    const request = (outcome) => ({ stage, outcome, ...FAILURE });
    return [
      dialect.cannedNak(Buffer.from('?'), request('error')),
      ...originals.flatMap((bytes) => {
        const original = read(bytes, settings);
        return [
          original.reply({ stage, outcome: 'success' }),
          original.reply(request('reject')),
          original.adopt(original.reply({ ...request('error'), stage: 'application' }), { stage, sequence: 6 }),
          dialect.cannedNak(bytes.subarray(0, 600), request('error')),
        ];
      }),
    ];
  }

  const ofType = (number, messages) => messages.filter((bytes) => read(bytes).header.type === `MCCI_IN${number}UV01`);
  const beyondPlaceholder = (errors) => errors.filter((line) => !/Missing child element.*REPLACE_ME/.test(line));

  for (const [edition, typeCodeForm] of [
    ['NE2008', 'element'],
    ['NE2010', 'attribute'],
  ]) {
    it(`000002 and 000006 validate against ${edition}`, () => {
      const ihe = { typeCodeForm, immediateAckInteraction: 'MCCI_IN000002UV01' };
      assert.deepEqual(schemaErrors(edition, replies('only', ihe)), []);
      assert.deepEqual(schemaErrors(edition, ofType('000006', replies('accept', { typeCodeForm }))), []);
    });

    it(`000004 and 000007 lack only the placeholder that ${edition} has for a control act`, () => {
      for (const stage of ['only', 'application']) {
        assert.deepEqual(beyondPlaceholder(schemaErrors(edition, replies(stage, { typeCodeForm }))), []);
      }
    });
  }

  it('fail against the edition of the other type code form', () => {
    assert.notDeepEqual(schemaErrors('NE2010', ofType('000006', replies('accept', {}))), []);
  });

  // The 2010 set has no schemas for these.
  it('000008 and the polling interactions validate against NE2008', () => {
    const { polling } = createV3Dialect({ ackMode: 'queued' });
    const polls = [undefined, ...originals.map((bytes) => read(bytes))].map(polling.request);
    const delivered = replies('application', { ackMode: 'queued' }).map((held) => polling.deliver(held, 3));
    for (const messages of [
      ofType('000008', replies('accept', {})),
      polls.map(({ bytes }) => bytes),
      polls.map(polling.empty),
      delivered.map((bytes) => polling.confirm(read(bytes), true).bytes),
      delivered.map((bytes) => polling.confirm(read(bytes), false).bytes),
    ]) {
      assert.deepEqual(schemaErrors('NE2008', messages), []);
    }
    assert.deepEqual(beyondPlaceholder(schemaErrors('NE2008', delivered)), []);
  });
});

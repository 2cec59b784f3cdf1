const assert = require('node:assert/strict');
const fc = require('fast-check');
const { Packer, Unpacker, packCommitted, unpackCommitted } = require('../../../dist/lib/store/packing');
const { FAILURE } = require('./support');

const record = (model) => fc.record(model, { noNullPrototype: true });
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined });
const all = (names, arbitrary) => Object.fromEntries(names.split(' ').map((name) => [name, arbitrary]));
const text = fc.string({ unit: 'binary', maxLength: 4 });
const id = fc.integer({ min: 1 });
const bytes = fc.uint8Array({ maxLength: 40, size: 'max' }).map((array) => Buffer.from(array));

const message = record({
  ...all('format charset digest topic controlId patientId sender channel lane', text),
  ...all('remote expects node properties checksum', maybe(text)),
  ...all('sequence sourceId', maybe(id)),
  body: bytes,
  reply: maybe(bytes),
});
const INPUTS = {
  accept: record({
    channel: text,
    duplicateWindowMs: id,
    arrivals: fc.array(record({ message, state: text, numbered: maybe(fc.boolean()) }), { maxLength: 3 }),
  }),
  enqueue: record({ message, key: maybe(text) }),
  settle: record({
    ...all('reply finalReply', maybe(bytes)),
    channel: text,
    id,
    sequence: maybe(id),
    ...all('outcome endedAt', maybe(text)),
    awaits: maybe(record({ expects: text })),
    failure: maybe(fc.constant(FAILURE)),
  }),
  refuse: record({ message }),
  finishAll: fc.array(record({ ids: fc.array(id), outcome: text, endedAt: maybe(text) })),
};
const call = fc.oneof(
  ...Object.entries(INPUTS).map(([name, input]) => record({ name: fc.constant(name), serial: id, input })),
);

describe('packing for the store thread', () => {
  it('brings calls over as they were, whether or not their bytes fit the shared memory', () => {
    const arrives = fc.property(fc.array(call), (calls) => {
      const shared = Buffer.from(new SharedArrayBuffer(100));
      const packer = new Packer(shared);
      for (const one of calls) packer.call(one);
      const values = structuredClone(packer.values, { transfer: packer.transfers });
      assert.deepEqual(new Unpacker(values, shared).calls(), calls);
    });
    fc.assert(arrives, { seed: 7 });
  });

  it('brings results and events back as they were', () => {
    const stored = { kind: 'stored', id: 4 };
    const outcomes = [
      ['accept', [stored]],
      ['accept', [stored, stored]],
      ['accept', [{ ...stored, originId: 2, refusals: 1 }]],
      ['accept', [{ kind: 'duplicate', id: 4, held: false, reply: Buffer.from('AA') }]],
      ['enqueue', 5],
      ['enqueue', undefined],
      ['load', [null, { body: Buffer.from('MSH') }]],
    ];
    const events = [
      { type: 'added', channel: 'in:lab', id: 4, lane: '' },
      { type: 'resolved', channel: 'out:ward', id: 3 },
      { type: 'added', channel: 'out:ward', id: 5, lane: undefined },
    ];
    const calls = outcomes.map(([name]) => ({ name }));
    const committed = { results: outcomes.map(([, result]) => result), events, wrote: true };
    assert.deepEqual(unpackCommitted(structuredClone(packCommitted(committed, calls)), calls), committed);
  });
});

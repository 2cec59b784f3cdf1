// The calls of one commit, at random: mostly those that have faster forms.
const fc = require('fast-check');
const { IN, OUT, DAY_MS, FAILURE, bytes, message, range } = require('./support');

const maybe = (arbitrary) => fc.oneof({ arbitrary: fc.constant(undefined), weight: 5 }, { arbitrary, weight: 1 });
const id = fc.integer({ min: 1, max: 14 });
const name = fc.constantFrom(...'abcdef', 'nul\0', 'half\ud800', 'long'.repeat(100));
const rarely = { sequence: maybe(id), expects: maybe(fc.constantFrom('answer', 'request')) };
const messageWith = (fields) => fc.tuple(name, fc.record(fields)).map(([one, others]) => message(one, others));
const call = (name, input) => fc.record({ name: fc.constant(name), input });

const arrival = fc.record({
  message: messageWith({
    ...rarely,
    channel: fc.constantFrom(IN, 'in:other'),
    lane: name,
    patientId: name,
    remote: maybe(name),
    reply: fc.constantFrom(bytes('AA'), undefined),
  }),
  state: fc.constantFrom('queued', 'queued', 'queued', 'held'),
  numbered: maybe(fc.constant(true)),
});
const accepting = call(
  'accept',
  fc.record({
    channel: fc.constant(IN),
    arrivals: fc.oneof(
      { arbitrary: fc.tuple(arrival), weight: 9 },
      { arbitrary: fc.array(arrival, { maxLength: 2 }), weight: 1 },
    ),
    duplicateWindowMs: fc.constantFrom(DAY_MS, DAY_MS, 0),
  }),
);
const queueing = call(
  'enqueue',
  fc.record({
    message: messageWith({
      ...rarely,
      channel: fc.constantFrom(OUT, 'out:unowned'),
      sourceId: fc.option(id, { nil: undefined }),
      node: name,
      properties: maybe(name),
    }),
    key: fc.option(name, { nil: undefined }),
  }),
);
const settling = call(
  'settle',
  fc.record({
    channel: fc.constantFrom(OUT, OUT, 'out:unowned'),
    id,
    reply: fc.constantFrom(bytes('AA'), undefined),
    failure: maybe(fc.constant(FAILURE)),
    sequence: maybe(id),
    outcome: maybe(fc.constant('unconfirmed')),
    endedAt: maybe(name),
  }),
);
const ids = fc.oneof(
  fc.uniqueArray(id, { minLength: 1, maxLength: 3 }),
  id.map((from) => range(4, from)),
);
const ending = { outcome: fc.constantFrom('delivered', 'filtered'), endedAt: maybe(name) };
const finishing = call('finishAll', fc.array(fc.record({ ids, ...ending }), { minLength: 1, maxLength: 2 }));
const other = fc.oneof(
  call('scan', fc.constant({ channel: IN, after: 0, limit: 100 })),
  call('finish', fc.record({ id, failure: fc.constant(FAILURE) })),
  call('prune', fc.constant({ after: 0, maxAgeMs: 0, keepBytes: 3000 })),
);
const calls = fc.array(fc.oneof(accepting, accepting, queueing, queueing, settling, settling, finishing, other), {
  minLength: 1,
  maxLength: 3,
});

module.exports = { calls, maybe };

// The console's queries and operations. Each kind of store runs these.
const assert = require('node:assert/strict');
const iconv = require('iconv-lite');
const { contentOf, firstMessage, plainDialect } = require('../../../dist/lib/store/content');
const { indexPatients } = require('../../../dist/lib/store/patient-index');
const { sweep } = require('../../../dist/lib/store/retention');
const { adt } = require('../../support/console');

const FAILURE = { code: 'NAK_RECEIVED', text: 'The peer answered AE', detail: 'No such patient: TESTER' };
const user = 'ana';

module.exports = function consoleStoreSuite(openStore) {
  let store;
  beforeEach(() => (store = openStore()));
  afterEach(() => store.close());

  function content(body, format = 'v2') {
    const bytes = Buffer.from(body);
    return contentOf(bytes, format, format === 'v2' ? firstMessage(plainDialect('v2'), bytes) : undefined);
  }
  const queue = (channel, body, more = {}) =>
    store.run('enqueue', { message: { ...content(body, more.format), channel, lane: '', ...more } });
  async function closed(channel, body, failure, more) {
    const id = await queue(channel, body, more);
    await store.run('finish', { id, failure });
    return id;
  }
  /** Every match, through as many steps as it takes. */
  async function search(filter, limit = 50) {
    const ids = [];
    let before;
    do {
      const step = await store.query('searchStep', { filter: { ...filter, before }, limit });
      assert.ok(step.messages.length <= limit);
      ids.push(...step.messages.map(({ id }) => id));
      before = step.next;
    } while (before);
    return ids;
  }
  const waiting = async (channel) => (await store.run('scan', { channel, after: 0, limit: 99 })).map(({ id }) => id);
  const stateOf = async (id) => (await store.run('message', { id })).state;
  const codes = ({ skipped }) => skipped.map(({ code }) => code);
  function eventsOf(channel) {
    const events = [];
    store.watch(channel, ({ type }) => events.push(type));
    return events;
  }

  describe('search', () => {
    it('finds every identifier in PID-3, whether all, some or none of the messages are indexed', async () => {
      const both = (id) => adt(id, { patient: 'P1^^^N^MR~Ü\\T\\2' });
      const old = await closed('in:ward', both('A'));
      const second = await closed('in:ward', adt('B', { more: 'PID|2||P7~Ü\\T\\2\r' }), FAILURE);
      await Promise.all(
        Array.from({ length: 600 }, (_, at) => queue('out:lab', adt(`N${at}`, { more: 'NTE|||Ü\\T\\2' }))),
      );
      const first = await queue('out:lab', adt('C', { patient: 'Ü\\T\\2~Ü\\T\\2' }));
      async function check(expected) {
        for (const limit of [1, 50]) assert.deepEqual(await search({ patientId: 'Ü&2' }, limit), expected);
        assert.deepEqual(await search({ patientId: 'Ü&2', state: 'error', text: 'p7' }), [second]);
        assert.deepEqual(await search({ patientId: 'Ü' }), []);
      }
      await check([first, second, old]);
      await Promise.all([indexPatients(store, undefined, 1), indexPatients(store, undefined, 1)]);
      assert.equal(await store.query('unindexedPatients', {}), undefined);
      await check([first, second, old]);
      const fresh = await queue('queue:later', both('D'), { format: 'text' });
      await check([fresh, first, second, old]);
      await sweep(store, { maxAgeMs: 0, maxBytes: 1 });
      await check([fresh, first, second]);
    });

    it('finds by each filter, newest first, at any page size', async () => {
      const a = await closed('in:ward', adt('A'));
      const b = await closed('out:lab', adt('B', { patient: 'P2', event: 'A08' }), FAILURE);
      const c = await queue('out:lab', adt('A', { patient: 'P2' }));
      const d = await closed('in:ward', adt('D').replace('ADT^A01', 'ADTX^A01'), FAILURE);
      const cases = [
        [{}, [d, c, b, a]],
        [{ channels: ['out:lab'] }, [c, b]],
        [{ state: 'error' }, [d, b]],
        [{ state: 'error', channels: ['in:ward', 'out:none'] }, [d]],
        [{ state: 'error', type: 'ADT' }, [b]],
        [{ state: 'queued' }, [c]],
        [{ state: 'done' }, [a]],
        [{ state: 'discarded' }, []],
        [{ type: 'adt' }, [c, b, a]],
        [{ type: 'ADT^A08' }, [b]],
        [{ type: 'ADT^A0' }, []],
        [{ controlId: 'A' }, [c, a]],
        [{ controlId: 'A', state: 'done' }, [a]],
        [{ patientId: 'P2' }, [c, b]],
        [{ patientId: "P2' OR '1'='1" }, []],
        [{ from: Date.now() - 600_000, to: Date.now() + 600_000 }, [d, c, b, a]],
        [{ from: Date.now() + 600_000 }, []],
        [{ to: Date.now() - 600_000 }, []],
        [{ text: 'p2^^^north' }, [c, b]],
      ];
      for (const [filter, ids] of cases) {
        for (const limit of [1, 2, 50]) assert.deepEqual(await search(filter, limit), ids, JSON.stringify(filter));
      }
    });

    it('says that a full page is the last one', async () => {
      await closed('in:ward', adt('A'));
      assert.equal((await store.query('searchStep', { filter: {}, limit: 1 })).next, undefined);
    });

    it("finds text in each message's own character set", async () => {
      const name = 'MÜLLER^ZOË';
      const xml = (encoding) => `<?xml version="1.0" encoding="${encoding}"?><name>${name}</name>`;
      const ids = [
        await closed('in:a', adt('1', { name })),
        await closed('in:a', Buffer.from(adt('2', { name, charset: '8859/1' }), 'latin1')),
        await closed('in:a', Buffer.from(adt('3', { name }), 'utf16le')),
        await closed('in:a', Buffer.from(xml('ISO-8859-1'), 'latin1'), undefined, { format: 'v3' }),
        await closed('in:a', Buffer.from(`\ufeff${xml('UTF-16')}`, 'utf16le'), undefined, { format: 'v3' }),
        await closed('in:a', Buffer.from(`no message, ${name}`, 'latin1'), FAILURE, { format: 'buffer' }),
      ];
      const japanese = await closed('in:a', iconv.encode(adt('4', { name: '山田', charset: 'Shift_JIS' }), 'shiftjis'));
      assert.deepEqual(await search({ text: 'müller' }), ids.reverse());
      assert.deepEqual(await search({ text: '山田' }), [japanese]);
    });

    it('takes % and _ as text', async () => {
      await closed('in:a', adt('1', { more: 'NTE|1||100 mg\r' }));
      const id = await closed('in:a', adt('2', { more: 'NTE|1||100% a_b\r' }));
      for (const text of ['100%', '_', '%']) assert.deepEqual(await search({ text }), [id]);
      assert.deepEqual(await search({ type: 'A_T' }), []);
      assert.deepEqual(await search({ patientId: 'P%' }), []);
    });

    it('reads a bounded number of messages and bytes in one step', async () => {
      const needle = await queue('in:a', adt('first', { name: 'NEEDLE' }));
      await Promise.all(Array.from({ length: 600 }, (_, n) => queue('in:a', adt(`n${n}`))));
      const step = () => store.query('searchStep', { filter: { text: 'needle' }, limit: 50 });
      assert.deepEqual((await step()).messages, []);
      await queue('in:a', adt('large', { more: `NTE|1||${'x'.repeat(1_500_000)}\r` }));
      const last = await queue('in:a', adt('larger', { more: `NTE|1||${'x'.repeat(3_000_000)}\r` }));
      assert.deepEqual(await step(), { messages: [], next: last });
      assert.deepEqual(await search({ text: 'needle' }), [needle]);
    });

    it("leaves out a follower's finished copies unless asked for them", async () => {
      const copy = await closed('follow:journal:x', adt('A'));
      const failed = await closed('follow:journal:x', adt('B'), FAILURE);
      assert.deepEqual(await search({}), [failed]);
      assert.deepEqual(await search({ channels: ['follow:journal:x'] }), [failed, copy]);
    });
  });

  describe('one message', () => {
    it("has its attempts and relatives, and keeps the peer's wording out of its history", async () => {
      const source = await closed('in:ward', adt('A'));
      const id = await closed('out:lab', adt('A'), FAILURE, { sourceId: source });
      await store.run('noteAttempt', { id, failure: FAILURE, reply: Buffer.from('NAK') });
      const [{ newId }] = (await store.run('resend', { user, ids: [id] })).changed;
      const history = await store.query('messageHistory', { id });
      const ids = (messages) => messages.map((message) => message.id);
      assert.deepEqual([ids(history.sources), ids(history.results)], [[source], [newId]]);
      assert.equal(history.attempts[0].error.code, 'NAK_RECEIVED');
      assert.doesNotMatch(JSON.stringify(history), /TESTER/);

      const { body, attempts, failure } = await store.query('messageContent', { id, maxBytes: 3 });
      assert.deepEqual([`${body}`, `${attempts[0].reply}`, failure], ['MSH', 'NAK', FAILURE]);
      assert.equal(await store.query('messageHistory', { id: 999 }), undefined);
    });

    it('may be empty', async () => {
      const id = await closed('in:ward', '', FAILURE, { format: 'buffer' });
      assert.equal((await store.query('messageContent', { id, maxBytes: 10 })).body.length, 0);
    });
  });

  describe('resend', () => {
    it('queues copies behind what waits, keeps the originals, and records who did it', async () => {
      const failed = await closed('out:lab', adt('A'), FAILURE);
      const done = await closed('out:lab', adt('B'));
      const ahead = await queue('out:lab', adt('C'));
      const events = eventsOf('out:lab');
      const { changed } = await store.run('resend', { user, ids: [failed, done] });
      assert.deepEqual(await waiting('out:lab'), [ahead, ...changed.map(({ newId }) => newId)]);
      assert.deepEqual([await stateOf(failed), await stateOf(done), events], ['resent', 'done', ['added', 'added']]);
      assert.equal(`${(await store.run('message', { id: changed[0].newId })).body}`, adt('A'));
      const [entry, ...others] = await store.query('auditTrail', { messageId: failed, limit: 9 });
      assert.deepEqual(
        [entry.user, entry.action, entry.detail, others],
        [user, 'resend', { newId: changed[0].newId }, []],
      );
      assert.deepEqual(await search({ state: 'resent' }), [failed]);
    });

    it('does not double a message that is resent already, or still on its way', async () => {
      const [failed, queued] = [await closed('out:lab', adt('A'), FAILURE), await queue('out:lab', adt('B'))];
      const done = await closed('out:lab', adt('C'));
      const result = await store.run('resend', { user, ids: [failed, failed, queued, 999] });
      assert.deepEqual(codes(result), ['ALREADY_RESENT', 'NOT_FINISHED', 'NO_SUCH_MESSAGE']);
      assert.deepEqual(codes(await store.run('resend', { user, ids: [done], state: 'error' })), ['STATE_CHANGED']);
      assert.equal((await waiting('out:lab')).length, 2);
    });

    it("keeps a follower's copy tied to the message that was followed", async () => {
      const followed = await closed('in:ward', adt('A'));
      const channel = 'follow:journal:x';
      const id = await closed(channel, adt('A'), FAILURE, { sourceId: followed });
      const ids = (await store.run('resend', { user, ids: [id] })).changed.map(({ newId }) => newId);
      assert.equal((await store.run('load', { channel, ids, maxBytes: 0 }))[0].original.id, followed);
      assert.equal((await store.query('messageHistory', { id })).results[0].id, ids[0]);
    });

    it('stores an edit as a new message, for the same node', async () => {
      const id = await closed('out:lab', adt('A'), FAILURE, { node: 'n1', properties: '{"a":1}' });
      const edited = content(adt('A', { patient: 'P9' }));
      const [{ newId }] = (await store.run('resendEdited', { user, id, content: edited })).changed;
      const { body, sourceId, node, properties, state } = await store.run('message', { id: newId });
      assert.deepEqual([body, sourceId, node, properties, state], [edited.body, id, 'n1', '{"a":1}', 'queued']);
      assert.equal(`${(await store.run('message', { id })).body}`, adt('A'));
      assert.deepEqual(await search({ patientId: 'P9' }), [newId]);
    });
  });

  it('discards errors and waiting messages only, and tells those who wait', async () => {
    const ids = [
      await closed('out:lab', adt('A'), FAILURE),
      await queue('out:lab', adt('B'), { expects: 'request' }),
      await closed('out:lab', adt('C')),
    ];
    const events = eventsOf('out:lab');
    assert.deepEqual(codes(await store.run('discard', { user, ids })), ['ALREADY_FINISHED']);
    const after = await Promise.all(ids.map((id) => store.run('message', { id })));
    assert.deepEqual(
      after.map(({ state, failure }) => `${state} ${failure?.code}`),
      ['discarded NAK_RECEIVED', 'discarded DISCARDED', 'done undefined'],
    );
    assert.deepEqual(events, ['resolved', 'changed']);
  });

  describe('move', () => {
    const move = { user, from: 'out:old', to: 'out:new', format: 'v2' };

    it('merges two queues in the order of storing, and leaves requests and errors', async () => {
      const ids = [];
      for (const channel of ['out:old', 'out:new', 'out:old']) ids.push(await queue(channel, adt('A')));
      const request = await queue('out:old', adt('B'), { expects: 'request' });
      const failed = await closed('out:old', adt('C'), FAILURE);
      const events = eventsOf('out:new');
      assert.equal(await store.run('moveQueue', move), 2);
      assert.deepEqual([await waiting('out:new'), await waiting('out:old'), events], [ids, [request], ['changed']]);
      assert.deepEqual(await search({ channels: ['out:old'], state: 'error' }), [failed]);
    });

    it('refuses a queue that is being worked, or of the other protocol', async () => {
      const id = await queue('out:old', adt('A'));
      assert.equal((await store.run('moveQueue', { ...move, format: 'v3' })).code, 'WRONG_PROTOCOL');
      await store.run('claim', { channel: 'out:old' });
      assert.equal((await store.run('moveQueue', move)).code, 'QUEUE_IN_USE');
      assert.deepEqual(await waiting('out:old'), [id]);
    });
  });

  it('counts what waits and what failed in each channel', async () => {
    await closed('out:lab', adt('A'), FAILURE);
    const oldestId = await queue('out:lab', adt('B'));
    await queue('out:lab', adt('C'));
    const channelCounts = await store.query('channelCounts');
    const { createdAt: oldestAt } = await store.run('message', { id: oldestId });
    assert.deepEqual(channelCounts.waiting, [{ channel: 'out:lab', count: 2, oldestAt, oldestId }]);
    assert.deepEqual([channelCounts.errors, channelCounts.awaiting], [[{ channel: 'out:lab', count: 1 }], []]);
  });
};

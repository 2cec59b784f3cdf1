const assert = require('node:assert/strict');
const { eventually, freePort, startNodeRed, useNodeRed } = require('../../support');
const { adt, consoleOf, relayFlow, sendAll, startReceiver } = require('../../support/console');

let api, lab, port;

async function deployRelay(red) {
  [port, lab] = [await freePort(), await startReceiver()];
  await red.deploy(relayFlow(port, lab.port));
  api = consoleOf(red);
}

const received = (count) => eventually(() => lab.received.length >= count && lab.ids());

describe("the console's message routes", () => {
  const red = useNodeRed();
  beforeEach(() => deployRelay(red));
  afterEach(() => lab.close());

  it('edits and resends a message in its character set, and keeps the original', async () => {
    const message = (name) => Buffer.from(adt('M1', { name, charset: '8859/1' }), 'latin1');
    await sendAll(port, message('BAD^ZOË'));
    const [{ id }] = await api.found({ link: 'lab', state: 'error', text: 'zoë' });
    const { text, names, charset } = await api.get(`messages/${id}/content`);
    assert.deepEqual([names.PID.parts[4].name, charset], ['Patient Name', '8859/1']);
    for (const [edited, code] of [
      ['hello', 'NO_MSH'],
      [text.replace('BAD', '山'), 'UNENCODABLE'],
    ]) {
      const { status, body } = await api.call('POST', `messages/${id}/edit`, { text: edited });
      assert.deepEqual([status, body.code], [400, code]);
    }
    const { newId } = await api.post(`messages/${id}/edit`, { text: text.replace('BAD', 'MÜLLER') });
    assert.equal((await api.found({ link: 'lab', state: 'done' }))[0].id, newId);
    assert.deepEqual(lab.received, [message('BAD^ZOË'), message('MÜLLER^ZOË')]);
    const { state, sources, results } = await api.get(`messages/${id}`);
    assert.deepEqual([state, sources[0].name, results[0].id], ['resent', 'Ward', newId]);
    assert.deepEqual(await api.get(`messages/${id}/download`), message('BAD^ZOË'));
    assert.equal((await api.call('POST', `messages/${id}/edit`, { text })).status, 409);
  });

  it('resends inbound messages through the flow, in order, and all that match', async () => {
    const ids = Array.from({ length: 120 }, (_, n) => `M${n}`);
    await sendAll(port, ...ids.map((id) => adt(id)));
    await api.found({ state: 'done', limit: 1000 }, 240);
    const { count, before } = await api.post('messages/count', { link: 'ward' });
    await sendAll(port, adt('LATER'));
    await api.found({ controlId: 'LATER', state: 'done' }, 2);
    const { changed } = await api.post('messages/resend', { matching: { link: 'ward', before } });
    assert.deepEqual([count, changed.length], [120, 120]);
    assert.deepEqual(await received(241), [...ids, 'LATER', ...ids]);

    await api.post('messages/resend', { ids: [changed[5].id, changed[2].id, changed[5].id] });
    await sendAll(port, adt('END'));
    assert.deepEqual((await received(244)).slice(241), ['M2', 'M5', 'END']);
    const { messages, next } = await api.post('messages/search', { link: 'ward' });
    const older = await api.search({ link: 'ward', before: next, limit: 1000 });
    assert.deepEqual([messages.length, new Set([...messages, ...older].map(({ id }) => id)).size], [50, 244]);
  });

  it('discards what waits, and what a flow is stuck on', async () => {
    const func = "if (msg.hl7.controlId === 'STUCK') return new Promise(() => {});\nreturn msg;";
    const flow = relayFlow(port, lab.port).map((node) =>
      node.id === 'in' ? { ...node, wires: [['hold'], []] } : node,
    );
    await red.deploy([...flow, { id: 'hold', type: 'function', func, outputs: 1, wires: [['out']] }]);
    await api.post('links/lab/suspend');
    await sendAll(port, adt('STUCK'), adt('1'), adt('2'));
    await api.post('messages/discard', { matching: { controlId: 'STUCK' } });
    await api.link('lab', ({ waiting }) => waiting === 2);
    await api.post('messages/discard', { matching: { link: 'lab', controlId: '1' } });
    await api.post('links/lab/resume');
    assert.deepEqual(await received(1), ['2']);
    await api.found({ state: 'discarded' }, 2);
  });

  it('shows the start of a large message, and downloads all of it', async () => {
    const large = adt('BIG', { more: `OBX|1|ED|||${'x'.repeat(3_000_000)}\r` });
    await sendAll(port, large);
    const [{ id }] = await api.found({ link: 'ward' });
    const { text, truncated } = await api.get(`messages/${id}/content`);
    assert.deepEqual([truncated, text.length, large.startsWith(text)], [true, 512 * 1024, true]);
    assert.equal(`${await api.get(`messages/${id}/download`)}`, large);
  });

  it('records a search under the name of what was searched', async () => {
    await api.search({ channel: 'out:lab', controlId: 'M1' });
    const [{ user, action, name, detail }] = (await api.get('audit')).entries;
    assert.deepEqual([user, action, name, detail], ['anonymous', 'search', 'Lab', { controlId: 'M1' }]);
  });

  it('answers a bad request with its cause', async () => {
    const cases = [
      ['messages/search', { patient: 'P1' }, /"patient" is not known/],
      ['messages/search', { patientId: '' }, /"patientId" must be text/],
      ['messages/search', { text: 'a\0b' }, /NUL/],
      ['messages/search', { controlId: { a: 1 } }, /"controlId" must be text/],
      ['messages/search', { state: 'lost' }, /"state" must be one of/],
      ['messages/search', { from: 'yesterday' }, /ISO 8601/],
      ['messages/search', { limit: 0 }, /from 1 to 1000/],
      ['messages/search', [], /JSON object/],
      ['messages/search?patientId=P1', {}, /not in the URL/],
      ['messages/resend', {}, /either "ids" or "matching"/],
      ['messages/resend', { ids: [1.5] }, /whole number/],
      ['messages/resend', { matching: {} }, /at least one of/],
      ['messages/discard', { matching: { sate: 'error' } }, /"sate" is not known/],
      ['messages/1/edit', {}, /"text" is missing/],
      ['messages/abc', undefined, /"id" must be a whole number/],
    ];
    for (const [path, body, cause] of cases) {
      const answer = await api.call(body ? 'POST' : 'GET', path, body);
      assert.deepEqual([answer.status, answer.body.code], [400, 'BAD_REQUEST'], path);
      assert.match(answer.body.text, cause);
    }
    assert.equal((await api.call('GET', 'messages/99')).body.code, 'NO_SUCH_MESSAGE');
  });
});

describe("the console's message routes, on a new default store", () => {
  let red;
  beforeEach(async () => deployRelay((red = await startNodeRed())));
  afterEach(() => Promise.all([red?.stop(), lab.close()]));

  it('shows the queue of a deleted link, with no node left on its store, and moves it', async () => {
    await api.post('links/lab/suspend');
    await sendAll(port, adt('1'), adt('2'), adt('3'));
    await api.found({ link: 'ward', state: 'done' }, 3);
    await red.deploy([]);
    await red.restart();
    const [queue, ...others] = (await api.get('overview')).queues;
    assert.deepEqual([queue.name, queue.orphaned, queue.waiting, others], ['Lab', true, 3, []]);

    await red.deploy([
      ...relayFlow(port, lab.port).filter(({ id }) => id !== 'lab' && id !== 'out'),
      { id: 'new', type: 'hl7-link', port: lab.port },
      { id: 'out', type: 'hl7-mllp-out', link: 'new', wires: [[], []] },
    ]);
    await api.post('links/new/suspend');
    await sendAll(port, adt('4'));
    await api.link('new', ({ waiting }) => waiting === 1);
    for (const to of ['in:ward', 'out:none', 'out:lab']) {
      assert.equal((await api.call('POST', 'queues/move', { from: 'out:lab', to })).status, 400);
    }
    assert.deepEqual(await api.post('queues/move', { from: 'out:lab', to: 'out:new' }), { moved: 3 });
    await api.post('links/new/resume');
    assert.deepEqual(await received(4), ['1', '2', '3', '4']);
    assert.deepEqual((await api.get('overview')).queues, []);
  });

  it('shows named queues of several stores, and moves one to a queue that is read', async () => {
    await red.deploy([
      ...relayFlow(port, lab.port),
      { id: 'other', type: 'hl7-store', name: 'Other', path: 'other.sqlite' },
      { id: 'put', type: 'hl7-queue-out', store: 'other', queue: 'unread', wires: [] },
      { id: 'take', type: 'hl7-queue-in', store: 'other', queue: 'read', wires: [['taken']] },
      { id: 'taken', type: 'probe' },
    ]);
    await red.send('put', { payload: { a: 1 }, note: 'kept' });
    const [{ id }] = await api.found({ store: 'other', channel: 'queue:unread' });
    const { text, properties } = await api.get(`messages/${id}/content?store=other`);
    assert.deepEqual([text, properties.note], ['{"a":1}', 'kept']);
    const { queues, stores } = await api.get('overview');
    assert.deepEqual(stores.map((store) => store.id).sort(), ['default', 'other']);
    assert.deepEqual(
      queues.map(({ name, orphaned, waiting }) => [name, orphaned, waiting]),
      [
        ['read', false, 0],
        ['unread', true, 1],
      ],
    );
    assert.match((await api.call('POST', 'messages/search', {})).body.text, /which store/);
    assert.deepEqual(await api.search({ link: 'lab' }), []);
    await api.post('queues/move', { store: 'other', from: 'queue:unread', to: 'queue:read' });
    assert.deepEqual((await red.probe('taken').next()).payload, { a: 1 });
  });
});

const assert = require('node:assert/strict');
const { eventually, useNodeRed } = require('../../support');
const { fn, startFeed } = require('../../support/feed');
const { httpRequest, httpService } = require('../../support/http');
const { acknowledgingServer } = require('../../support/traffic');

const DEST = 'dest:first';
const destination = (next, more) => {
  return {
    id: 'first',
    name: 'EHR',
    type: 'hl7-destination',
    output: 'text',
    retryDelay: 5,
    maxRetryDelay: 20,
    wires: [next],
    ...more,
  };
};
const ALERTS = [
  { id: 'watch', type: 'hl7-recourse', wires: [['alerts']] },
  { id: 'alerts', type: 'probe' },
];

describe('a destination', () => {
  const red = useNodeRed({ allCoreNodes: true });
  let service;
  beforeEach(async () => (service = await httpService()));
  afterEach(() => service.stop());

  const posting = (more, next) => [destination(['post'], more), httpRequest('post', service.url, next)];
  const nextAlert = async () => (await red.probe('alerts').next()).payload;

  it('retries in order, under one key, with one alert, and shows as an outbound link does', async () => {
    service.answer = () => 503;
    const keyed = fn('key', "msg.headers = { 'idempotency-key': msg.hl7.key }; return msg", 'post');
    const feed = await startFeed(red, [destination(['key']), keyed, httpRequest('post', service.url), ...ALERTS]);
    await feed.send('m1', 'm2', 'm3');
    await eventually(() => service.requests.length > 3);
    const down = await feed.api.link('first', ({ state, waiting }) => state === 'down' && waiting === 3);
    assert.deepEqual([down.kind, down.direction, down.name], ['destination', 'out', 'EHR']);
    assert.match(down.reason, /is being retried.*"post" got the status 503/);
    assert.match(String(await feed.api.get('metrics')), /hl7_link_up\{id="first",link="EHR",direction="out"\} 0/);
    assert.deepEqual([...new Set(service.ids())], ['m1']);
    assert.equal(await feed.ending('m1'), 'delivered at EHR');

    service.answer = () => 200;
    assert.equal(await feed.ending('m3', DEST), 'delivered at post');
    assert.deepEqual(service.accepted, ['m1', 'm2', 'm3']);
    assert.equal(new Set(service.requests.map(({ headers }) => headers['idempotency-key'])).size, 3);
    assert.ok((await feed.stored('m1', DEST)).failedAttempts > 2);
    await red.probe('alerts').take(2);
    assert.deepEqual(
      red.probe('alerts').all.map(({ topic, payload }) => `${topic} ${payload.link}`),
      ['LINK_LOST EHR', 'LINK_BACK EHR'],
    );
    assert.doesNotMatch(red.log, /TESTER/);
  });

  it('puts what the service refuses in the error queue, whatever follows, and goes on', async () => {
    const refusals = [400, 404, 405, 409, 410, 413, 415, 422];
    service.answer = (id) => Number(id) || 200;
    const feed = await startFeed(red, [...posting({}, ['after']), fn('after', 'return null'), ...ALERTS]);
    await feed.send(...refusals.map(String), 'good');
    assert.equal(await feed.ending('good', DEST), 'filtered at after');
    assert.equal(service.requests.length, refusals.length + 1);
    const [failed] = await feed.api.found({ channel: DEST, state: 'error' }, refusals.length);
    assert.equal((await feed.api.get(`messages/${failed.id}/content`)).errorDetail, 'TESTER is unknown');
    const { code, text } = await nextAlert();
    assert.match(`${code}: ${text}`, /^NEW_ERRORS: .*\d of "EHR"$/);
  });

  it('retries a refused connection, even with an outcome node right behind the request', async () => {
    await service.stop();
    const feed = await startFeed(red, [
      ...posting({ requireOutcome: true }, ['ok']),
      { id: 'ok', name: 'ok', type: 'hl7-outcome' },
    ]);
    await feed.send('m1', 'm2');
    await feed.api.link('first', ({ counts }) => counts.retries > 1);
    await service.start();
    assert.equal(await feed.ending('m2', DEST), 'delivered at ok');
    assert.deepEqual(service.ids(), ['m1', 'm2']);
  });

  it('gives up after maxTries', async () => {
    service.answer = (id) => (id === 'm1' ? 500 : 200);
    const feed = await startFeed(red, posting({ maxTries: 3 }));
    await feed.send('m1', 'm2');
    assert.equal(await feed.ending('m2', DEST), 'delivered at post');
    assert.equal(await feed.ending('m1', DEST), 'HTTP_ERROR at post');
    assert.deepEqual(service.ids(), ['m1', 'm1', 'm1', 'm2']);
  });

  it('can be suspended over a deploy, skipped, and told to retry at once, and keeps its counts', async () => {
    service.answer = () => 500;
    const nodes = posting({ retryDelay: 600_000 });
    const feed = await startFeed(red, nodes);
    await feed.send('m1', 'm2', 'm3', 'm4');
    await feed.api.link('first', ({ state }) => state === 'down');
    await feed.api.post('links/first/skip');
    assert.equal(await feed.ending('m1', DEST), 'SKIPPED');
    await feed.api.link('first', ({ counts }) => counts.retries === 2);
    assert.equal((await feed.api.post('links/first/suspend')).state, 'suspended');
    await feed.deploy(nodes);
    const { counts } = await feed.api.link('first', ({ state }) => state === 'suspended');
    const lab = await feed.api.link('lab');
    assert.deepEqual(
      [counts.retries, lab.counts.accepted, lab.counts.delivered, lab.lastMessageAt > 0],
      [2, 4, 4, true],
    );
    await feed.api.post('links/first/skip');
    assert.equal(await feed.ending('m2', DEST), 'SKIPPED');
    await feed.api.post('links/first/resume');
    await feed.api.link('first', ({ counts }) => counts.retries === 3);
    service.answer = () => 200;
    await feed.api.post('links/first/reset');
    await feed.api.link('first', ({ state, waiting }) => state === 'ready' && waiting === 0);
    assert.deepEqual(service.ids(), ['m1', 'm2', 'm3', 'm3', 'm4']);
  });

  it('keeps its messages while nothing is wired to it', async () => {
    const feed = await startFeed(red, [destination([]), ...ALERTS]);
    await feed.send('m1', 'm2');
    assert.match((await nextAlert()).text, /^Nothing is wired to "EHR", so message \d+ and those behind it wait/);
    await feed.deploy([...posting(), ...ALERTS], 'nodes');
    assert.equal(await feed.ending('m2', DEST), 'delivered at post');
    assert.deepEqual(service.ids(), ['m1', 'm2']);
  });

  for (const type of ['full', 'nodes']) {
    it(`does not overtake a request that a deploy (${type}) left under way`, async () => {
      let answer;
      service.answer = () => new Promise((resolve) => (answer = resolve));
      const feed = await startFeed(red, posting());
      await feed.send('m1', 'm2');
      await eventually(() => answer);
      await feed.deploy([destination(['post']), { ...httpRequest('post', service.url), name: 'edited' }], type);
      await feed.send('m3');
      await feed.ending('m3');
      assert.deepEqual(service.ids(), ['m1']);
      service.answer = () => 200;
      answer(200);
      assert.equal(await feed.ending('m3', DEST), 'delivered at edited');
      assert.deepEqual(service.accepted, ['m1', 'm1', 'm2', 'm3']);
    });
  }

  it('resends a failed message down the branch that failed, or down all on request', async () => {
    const ward = await acknowledgingServer();
    service.answer = (id) => (id < 'm4' ? 500 : 200);
    const feed = await startFeed(
      red,
      [
        fn('first', "msg.payload = msg.payload.replace('SOUTH', Math.random()); return msg", 'out', 'post'),
        httpRequest('post', service.url),
        { id: 'ward', type: 'hl7-link', port: ward.port },
        { id: 'out', type: 'hl7-mllp-out', link: 'ward' },
      ],
      { output: 'text' },
    );
    await feed.send('m1', 'm2', 'm3', 'm4', 'm5');
    const [m3, m2, m1] = await feed.api.found({ state: 'error' }, 3);
    await feed.api.post('messages/resend', { ids: [m1.id] });
    await feed.api.found({ state: 'resent' });
    await feed.api.found({ state: 'error' }, 3);
    service.answer = () => 200;
    await feed.api.post('messages/resend', { ids: [(await feed.stored('m1')).id, m2.id] });
    await feed.api.post('messages/resend', { ids: [m3.id], allBranches: true });
    await eventually(() => service.accepted.length === 5 && ward.ids().length > 5);
    assert.deepEqual(ward.ids(), ['m1', 'm2', 'm3', 'm4', 'm5', 'm3']);
    await ward.close();
  });

  it('lets http in answer once a message is on disk, and queues a repeat only once', async () => {
    const feed = await startFeed(red, [
      { id: 'first', type: 'probe' },
      { id: 'http', type: 'http in', url: '/results', method: 'post', wires: [['put']] },
      { id: 'put', type: 'hl7-queue-out', duplicateKey: 'msg.req.headers.idempotency-key', wires: [['say']] },
      fn('say', 'msg.payload = msg.hl7; return msg', 'respond'),
      { id: 'respond', type: 'http response' },
    ]);
    const post = async (key) => {
      const response = await fetch(`${red.url}/results`, {
        method: 'POST',
        body: 'a',
        headers: key && { 'idempotency-key': key },
      });
      return [(await response.json()).duplicate, (await feed.api.search({ channel: 'queue:default' })).length];
    };
    const results = [];
    for (const key of ['a', 'a', 'b', undefined, undefined]) results.push((await post(key)).join());
    assert.deepEqual(results, ['false,1', 'true,1', 'false,2', 'false,3', 'false,4']);
  });
});

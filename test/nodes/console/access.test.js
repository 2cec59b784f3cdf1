const assert = require('node:assert/strict');
const { ROUTES } = require('../../../dist/nodes/console/routes');
const { freePort, startNodeRed } = require('../../support');
const { adminAuth, adt, consoleOf, logIn, relayFlow, sendAll, startReceiver } = require('../../support/console');

const SECRETS = /SECRET|BAD/;
const LOOKING = ['overview', 'links', 'metrics', 'messages/search', 'messages/count', 'messages/:id', 'audit'];

describe('the console with a login, under another admin root', () => {
  let red, lab, admin, reader, failed;

  const nameOf = ({ path }) => path.replace('/hl7/', '');
  function call(api, route) {
    const path = nameOf(route).replace(':id', route.path.includes('/links/') ? 'lab' : failed.id);
    return api.call(route.method.toUpperCase(), path, route.method === 'post' ? {} : undefined);
  }

  before(async () => {
    const port = await freePort();
    lab = await startReceiver();
    const users = { admin: '*', reader: 'read', operator: ['read', 'hl7.write'], viewer: ['read', 'hl7.content'] };
    const settings = { httpAdminRoot: '/admin/red', adminAuth: adminAuth(users) };
    red = await startNodeRed({ flows: relayFlow(port, lab.port, { lab: { maxNaks: 1, retryDelay: 1 } }), settings });
    [admin, reader] = [await logIn(red, 'admin'), await logIn(red, 'reader')];
    await sendAll(port, adt('M1', { patient: 'SECRET1', name: 'BAD^SECRET' }));
    [failed] = await admin.found({ state: 'error', patientId: 'SECRET1', text: 'secret' });
  });
  after(() => Promise.all([red?.stop(), lab?.close()]));

  for (const route of ROUTES) {
    it(`${route.method} ${route.path} needs a login`, async () => {
      assert.equal((await call(consoleOf(red), route)).status, 401);
      assert.equal((await call(consoleOf(red, 'not-a-token'), route)).status, 401);
    });
  }

  it('gives a read-only user states and lists without patient data, and nothing else', async () => {
    assert.match(red.url, /\/admin\/red$/);
    for (const route of ROUTES) {
      const { status, body } = await call(reader, route);
      assert.equal(status, LOOKING.includes(nameOf(route)) ? 200 : 401, route.path);
      assert.doesNotMatch(Buffer.isBuffer(body) ? `${body}` : JSON.stringify(body), SECRETS, route.path);
    }
    assert.equal((await reader.search({ controlId: 'M1' })).length, 2);
  });

  it('lets no one without hl7.content test a guess at a patient', async () => {
    const operator = await logIn(red, 'operator');
    for (const filter of [{ patientId: 'SECRET1' }, { text: 'SECRET' }]) {
      for (const [api, path, body] of [
        [reader, 'messages/search', filter],
        [reader, 'messages/count', filter],
        [operator, 'messages/resend', { matching: filter }],
        [operator, 'messages/discard', { matching: filter }],
      ]) {
        const answer = await api.call('POST', path, body);
        assert.deepEqual([answer.status, answer.body.code], [403, 'FORBIDDEN']);
      }
    }
    for (const path of [`messages/${failed.id}/edit`, 'links/lab/test']) {
      assert.equal((await operator.call('POST', path, { text: adt('M2') })).status, 401);
    }
    await operator.post('links/lab/reset');
  });

  it('shows content to a user who has hl7.content, and records it', async () => {
    const viewer = await logIn(red, 'viewer');
    assert.equal((await viewer.search({ state: 'error' }))[0].patientId, 'SECRET1');
    const content = await viewer.get(`messages/${failed.id}/content`);
    for (const part of [content.text, content.reply.text, content.errorDetail, content.attempts[0].reply.text]) {
      assert.match(part, SECRETS);
    }
    await viewer.get(`messages/${failed.id}/download`);
    assert.equal((await viewer.call('POST', 'messages/resend', { ids: [failed.id] })).status, 401);
    const { entries } = await reader.get(`audit?message=${failed.id}`);
    assert.deepEqual(
      entries.map(({ user, action }) => `${user} ${action}`),
      ['viewer download', 'viewer view'],
    );
  });

  it('shows what was searched for only to those who may see it', async () => {
    const asked = async (api) => (await api.get('audit?limit=1000')).entries.at(-1).detail.patientId;
    assert.deepEqual([await asked(admin), await asked(reader)], ['SECRET1', '(withheld)']);
  });

  it("lets another site's page in with a token, and not with a made-up one", async () => {
    const fromElsewhere = async (api) =>
      (await api.call('GET', 'links', undefined, { 'Sec-Fetch-Site': 'cross-site' })).status;
    assert.equal(await fromElsewhere(reader), 200);
    const open = await startNodeRed({
      settings: { adminAuth: { ...adminAuth({ admin: '*' }), default: { permissions: '*' } } },
    });
    try {
      assert.equal(await fromElsewhere(consoleOf(open, 'made-up')), 403);
    } finally {
      await open.stop();
    }
  });

  it('logs no patient data', () => assert.doesNotMatch(red.log, SECRETS));
});

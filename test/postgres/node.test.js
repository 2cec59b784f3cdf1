const assert = require('node:assert/strict');
const { connectPeer, freePort, listenPeer, startNodeRed } = require('../support');
const { certificate } = require('../support/certificates');
const { adminAuth, consoleOf, logIn } = require('../support/console');
const { msaOf, oru } = require('../support/messages');
const { postgresNode } = require('../support/postgres');
const { usePostgres } = require('./cluster');

describe('hl7-store with PostgreSQL', () => {
  let authority, red, port, place, admin;
  const cluster = usePostgres(() => ({ tls: certificate('db.example', (authority = certificate('Test CA'))) }));

  const test = (fields) => admin.post('test-connection', { ...place, ...fields });

  before(async () => {
    const env = { PGPASSWORD: cluster.server.place().password, DB_PORT: String(cluster.server.port) };
    red = await startNodeRed({ env, settings: { adminAuth: adminAuth({ admin: '*', reader: 'read' }) } });
    [port, admin] = [await freePort(), await logIn(red, 'admin')];
  });
  after(() => red?.stop());
  beforeEach(() => (place = cluster.server.place()));

  const tlsNode = ({ ca = authority.cert, ...settings } = {}) => {
    return {
      id: 'tls',
      type: 'tls-config',
      cert: '',
      key: '',
      ca: '',
      verifyservercert: true,
      servername: 'db.example',
      ...settings,
      credentials: { cadata: ca },
    };
  };

  function deploy(store, others = [], type = 'full') {
    const link = { id: 'lab', type: 'hl7-link', port, store: 'store' };
    const receiver = { id: 'in', type: 'hl7-mllp-in', link: 'lab', wires: [[], []] };
    return red.deploy([postgresNode('store', { ...place, ...store }), ...others, link, receiver], type);
  }

  async function answer() {
    const peer = await connectPeer(port);
    return msaOf(await peer.exchange(oru('1')).finally(() => peer.close()));
  }

  async function assertRefused(cause, deploying) {
    const logged = red.log.length;
    await deploying();
    assert.equal(await answer(), 'AR|1');
    assert.match(red.log.slice(logged), cause);
  }

  const encrypted = async () => {
    const sql = "SELECT DISTINCT ssl FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE usename = 'hl7'";
    return (await cluster.server.admin(sql)).map(({ ssl }) => ssl);
  };

  it('takes its port and password from variables', async () => {
    await deploy({ port: '${DB_PORT}', password: '${PGPASSWORD}' });
    assert.equal(await answer(), 'AA|1');
  });

  it('uses a changed password at the next deploy, and never one that it was not given', async () => {
    await deploy();
    assert.equal(await answer(), 'AA|1');
    await assertRefused(/password authentication failed/, () => deploy({ password: 'mistyped' }, [], 'nodes'));
    await deploy({}, [], 'nodes');
    assert.equal(await answer(), 'AA|1');
    await assertRefused(/asks for a password, and none is set/, () => deploy({ password: '' }));
    assert.doesNotMatch(red.log, /mistyped|secret/);
  });

  it('uses TLS once it is chosen, and checks the authority and the name', async () => {
    await deploy();
    assert.deepEqual([await answer(), await encrypted()], ['AA|1', [false]]);
    await deploy({ tls: 'tls' }, [tlsNode()], 'nodes');
    assert.deepEqual([await answer(), await encrypted()], ['AA|1', [true]]);
    const ca = certificate('Another CA').cert;
    await assertRefused(/authority that is not trusted/, () => deploy({ tls: 'tls' }, [tlsNode({ ca })], 'nodes'));
    await assertRefused(/for another name/, () =>
      deploy({ tls: 'tls' }, [tlsNode({ servername: 'other.example' })], 'nodes'),
    );
  });

  it('does not fall back to plain text', async () => {
    const server = await listenPeer({ onPeer: (peer) => peer.socket.once('data', () => peer.write('N')) });
    await assertRefused(/does not support SSL/, () => deploy({ tls: 'tls', port: server.port }, [tlsNode()]));
    // Eight bytes ask for TLS.
    assert.ok(server.peers.length > 0 && server.peers.every(({ unread }) => unread.length <= 8));
    await server.close();
  });

  describe('test connection', () => {
    it('needs the permission to write', async () => {
      for (const user of [consoleOf(red), await logIn(red, 'reader')]) {
        assert.equal((await user.call('POST', 'test-connection', place)).status, 401);
      }
    });

    it('says what it found, and creates nothing', async () => {
      assert.match((await test()).text, /^Connected to PostgreSQL [\d.]+ without TLS\. The tables will be created/);
      assert.deepEqual(await cluster.server.admin(`SELECT 1 FROM pg_namespace WHERE nspname = '${place.schema}'`), []);
      await deploy({}, [tlsNode()]);
      await answer();
      assert.match((await test({ tls: 'tls' })).text, /with TLS\. The schema holds a store\.$/);
    });

    it('names the cause of a failure', async () => {
      const cases = [
        [{ password: 'mistyped' }, /password authentication failed/],
        [{ password: '' }, /none is set/],
        [{ database: 'absent' }, /"absent" does not exist/],
        [{ database: 'postgres' }, /may not create tables/],
        [{ port: await freePort() }, /ECONNREFUSED/],
        [{ port: 'high' }, /"port" must be/],
        [{ schema: 'a"b' }, /"schema" must be/],
        [{ tls: 'new' }, /Deploy, then test again/],
      ];
      for (const [fields, cause] of cases) {
        const { ok, text } = await test(fields);
        assert.equal(ok, false);
        assert.match(text, cause);
      }
    });

    it("uses a saved password or a variable's value only where it was deployed", async () => {
      const elsewhere = await listenPeer();
      await deploy({ port: '${DB_PORT}', tls: 'tls' }, [tlsNode()]);
      const saved = { id: 'store', password: '__PWRD__', port: '${DB_PORT}', tls: 'tls' };
      assert.equal((await test(saved)).ok, true);
      for (const change of [{ port: elsewhere.port }, { host: 'localhost' }, { user: 'admin' }, { tls: '_ADD_' }]) {
        assert.match((await test({ ...saved, ...change })).text, /Type it again/);
      }
      for (const name of ['password', 'user']) {
        assert.match(
          (await test({ id: 'store', port: elsewhere.port, [name]: '${PGPASSWORD}' })).text,
          /read at deploy/,
        );
      }
      assert.deepEqual(elsewhere.peers, []);
      await elsewhere.close();
    });
  });
});

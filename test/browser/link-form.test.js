/* global RED */
const assert = require('node:assert/strict');
const fc = require('fast-check');
const { TRIGGERS } = require('../../dist/lib/link/recourse-table');
const { ACK_MODES, linkConflicts, linkSettings } = require('../../dist/lib/link/settings');
const { readSettings } = require('../../dist/lib/settings');
const { useEditor } = require('./use-editor');

describe('the link form', () => {
  const session = useEditor();
  const { add, problems } = session;
  let editor;
  before(() => ({ editor } = session));

  async function open(properties) {
    const id = await add('hl7-link', properties);
    await editor.openForm(id);
    return id;
  }

  /** The settings whose fields show on one tab or another. */
  async function reachable() {
    const names = [];
    for (const tab of await editor.page.locator('.hl7-tabs button:visible').all()) {
      await tab.click();
      const fields = editor.page.locator('.hl7-link-form [id^=node-config-input]:is(input, select, textarea):visible');
      names.push(...(await fields.evaluateAll((all) => all.map(({ id }) => id.replace('node-config-input-', '')))));
    }
    await editor.cancelForm();
    return new Set(names);
  }

  it('lets the user reach every setting', async () => {
    await open({ framing: 'hllp', ackMode: 'enhanced', sequence: true, sft: true, onReject: 'ask' });
    const seen = [...(await reachable())];
    await open({ framing: 'none', replyMatch: 'any', heartbeatMessage: 'PING' });
    seen.push(...(await reachable()));
    for (const ackMode of ['immediate', 'queued']) {
      await open({ protocol: 'v3', ackMode, validateWrapper: true });
      seen.push(...(await reachable()));
    }
    const expected = ['name', 'store', 'tls', 'replyLink', ...Object.keys(linkSettings)];
    assert.deepEqual([...new Set(seen)].sort(), expected.sort());
  });

  it('shows only what applies to the protocol, framing, mode and direction', async () => {
    const settings = ['onNak', 'localAddress', 'allowList', 'replyLink', 'charset'];
    const never = ['hllpChecksum', 'pollInterval', 'applicationAckTimeout', 'maxXmlDepth', 'askTimeout'];
    const cases = [
      ['hl7-mllp-in', 'auto', ['allowList', 'replyLink', 'charset']],
      ['hl7-mllp-out', 'auto', ['onNak', 'localAddress', 'charset']],
      ['hl7-mllp-out', 'server', ['onNak', 'allowList', 'charset']],
    ];
    for (const [type, role, expected] of cases) {
      const link = await add('hl7-link', { role });
      await add(type, { link });
      await editor.openForm(link);
      const shown = await reachable();
      assert.deepEqual(
        [...settings, ...never].filter((name) => shown.has(name)),
        expected,
      );
    }
  });

  const CONFLICTS = [
    [{ ackMode: 'none' }, 'ACKs', 'sequence', true, /need acknowledgements/],
    [{ protocol: 'v3' }, 'ACKs', 'sequence', true, /deferred or queued/],
    [{}, 'Framing', 'startByte', '28', /must differ/],
    [{}, 'Recourse', 'onNoResponse', 'resend', /needs sequence numbers/],
    [{}, 'Recourse', 'onNak', 'skip', /cannot both be skip/],
    [{ onMaxNak: 'ask' }, 'Recourse', 'askFallback', 'resend', /no fallback/],
    [{ version: '2.3' }, 'Messages', 'sft', true, /2\.5 or later/],
    [{}, 'Messages', 'fieldSeparator', '^', /encoding characters/],
    [{ role: 'server' }, 'Security', 'requireClientCert', true, /need a TLS/],
    [{}, 'Recourse', 'maxNaks', 'many', /whole number/],
  ];
  for (const [properties, tab, name, value, reason] of CONFLICTS) {
    it(`refuses ${name} = ${value} with ${JSON.stringify(properties)}`, async () => {
      const id = await open(properties);
      await editor.openTab(tab);
      assert.deepEqual(await problems(), {});
      const field = editor.field(name);
      if (value === true) await field.check();
      else if (await field.evaluate(({ tagName }) => tagName === 'SELECT')) await field.selectOption(value);
      else await field.fill(value);
      assert.match((await problems())[name], reason);
      assert.deepEqual(await editor.page.locator('.hl7-tabs .hl7-invalid').allTextContents(), [tab]);
      await editor.saveForm();
      assert.match((await editor.validationErrors(id)).join(), reason);
    });
  }

  it('lifts a conflict when the other field changes, and keeps it if the edit is cancelled', async () => {
    const id = await add('hl7-link', { onNak: 'skip' });
    for (const [close, errors] of [
      ['cancelForm', 1],
      ['saveForm', 0],
    ]) {
      await editor.openForm(id);
      await editor.openTab('Recourse');
      await editor.field('onMaxNak').selectOption('exit');
      assert.deepEqual(await problems(), {});
      assert.equal(await editor.page.locator('.hl7-form .input-error').count(), 0);
      await editor[close]();
      assert.equal((await editor.validationErrors(id)).length, errors);
    }
  });

  it('shows a bad value even where it does not apply', async () => {
    await open({ protocol: 'v3', version: 'three' });
    assert.ok((await reachable()).has('version'));
  });

  it("finds the runtime's conflicts, and none that a variable could lift", async () => {
    const actions = Object.values(TRIGGERS).map((row) => [row.setting, fc.constantFrom(...row.actions, 'ask')]);
    const marker = fc.constantFrom(11, 13, 28);
    const model = {
      ...Object.fromEntries(actions),
      protocol: fc.constantFrom('v2', 'v3'),
      ackMode: fc.constantFrom(...ACK_MODES.v2, ...ACK_MODES.v3),
      framing: fc.constantFrom('mllp', 'hllp'),
      sequence: fc.boolean(),
      askFallback: fc.constantFrom('default', 'resend', 'reset', 'skip', 'exit'),
      startByte: marker,
      endDataByte: marker,
      endBlockByte: marker,
    };
    const pairs = fc.sample(fc.tuple(fc.record(model), fc.subarray(Object.keys(model))), { seed: 7, numRuns: 300 });
    const refusedIn = (links) =>
      editor.page.evaluate(
        ([links, names]) => {
          const { defaults } = RED.nodes.getType('hl7-link');
          return links.map((link) =>
            names.filter((name) => defaults[name].validate.call(link, link[name], {}) !== true),
          );
        },
        [links.map((link) => ({ id: 'link', ...link })), Object.keys(model).sort()],
      );
    const real = pairs.map(([link]) => linkConflicts(readSettings(linkSettings, link)).map(({ setting }) => setting));
    assert.deepEqual(
      await refusedIn(pairs.map(([link]) => link)),
      real.map((names) => names.toSorted()),
    );

    const veiled = pairs.map(([link, names]) => ({
      ...link,
      ...Object.fromEntries(names.map((name) => [name, '${X}'])),
    }));
    const refused = await refusedIn(veiled);
    assert.ok(refused.flat().length > 0);
    assert.deepEqual(
      refused.flatMap((names, at) => names.filter((name) => !real[at].includes(name))),
      [],
    );
  });

  const SWITCHES = [
    [{}, 'v3', 'immediate'],
    [{ ackMode: 'none' }, 'v3', 'immediate'],
    [{ sequence: true }, 'v3', 'deferred'],
    [{ ackMode: 'delayed' }, 'v3', 'deferred'],
    [{ protocol: 'v3', ackMode: 'immediate' }, 'v2', 'original'],
    [{ protocol: 'v3', ackMode: 'queued' }, 'v2', 'enhanced'],
    [{ ackMode: '${MODE}' }, 'v3', '${MODE}'],
  ];
  for (const [properties, protocol, ackMode] of SWITCHES) {
    it(`takes the mode ${ackMode} when ${JSON.stringify(properties)} switches to ${protocol}`, async () => {
      const id = await open(properties);
      await editor.field('protocol').selectOption(protocol);
      await editor.saveForm();
      assert.equal((await editor.exported(id)).ackMode, ackMode);
      assert.deepEqual(await editor.validationErrors(id), []);
    });
  }

  it('changes no value when the protocol is switched and back, or does not fit the mode', async () => {
    for (const properties of [{ ackMode: 'delayed' }, { protocol: 'v3', ackMode: 'original' }, { ackMode: 'queued' }]) {
      const id = await open(properties);
      const before = await editor.exported(id);
      if (properties.ackMode === 'delayed')
        for (const to of ['v3', 'v2']) await editor.field('protocol').selectOption(to);
      await editor.saveForm();
      assert.deepEqual(await editor.exported(id), before);
    }
  });

  it('does not offer a link as its own reply link, and refuses one that does not fit', async () => {
    const [fit, v3, receiving] = [
      await add('hl7-link'),
      await add('hl7-link', { protocol: 'v3' }),
      await add('hl7-link'),
    ];
    await add('hl7-mllp-in', { link: receiving });
    const id = await open();
    assert.equal(await editor.field('replyLink').locator(`option[value="${id}"]`).count(), 0);
    for (const [other, reason] of [
      [v3, /same protocol/],
      [receiving, /must send/],
      [fit, /^$/],
    ]) {
      await editor.field('replyLink').selectOption(other);
      assert.match((await problems()).replyLink ?? '', reason);
    }
    await editor.saveForm();
    assert.equal((await editor.exported(id)).replyLink, fit);
    const own = await add('hl7-link', { id: 'own', replyLink: 'own' });
    assert.match((await editor.validationErrors(own)).join(), /its own reply link/);
  });

  it("keeps a link's edits apart from those of the reply link that it opens", async () => {
    const replyLink = await add('hl7-link');
    const id = await open({ replyLink });
    await editor.field('port').fill('7001');
    await session.openNested('node-config-input-btn-replyLink-edit');
    await editor.field('port').fill('7002');
    await editor.saveForm();
    await editor.saveForm();
    assert.deepEqual([(await editor.exported(id)).port, (await editor.exported(replyLink)).port], [7001, 7002]);
  });

  it('shows and takes times with their units, and saves milliseconds', async () => {
    const id = await open({ responseTimeout: 90000, connectTimeout: '2 min' });
    const field = editor.field('responseTimeout');
    assert.equal(await field.inputValue(), '90 s');
    await field.fill('5 months');
    assert.match((await session.problems()).responseTimeout, /a time such as/);
    await field.fill('5 min');
    assert.equal(await field.locator('+ .hl7-unit').textContent(), '(0: no limit)');
    await editor.screenshots('times');
    await editor.saveForm();
    const { responseTimeout, connectTimeout } = await editor.exported(id);
    assert.deepEqual([responseTimeout, connectTimeout], [300000, '2 min']);
  });

  it('says in easier terms what a time amounts to', async () => {
    await open();
    await editor.field('responseTimeout').fill('90000');
    assert.equal(
      await editor.field('responseTimeout').locator('+ .hl7-unit').textContent(),
      'ms (1.5 min; 0: no limit)',
    );
    await editor.cancelForm();
  });
});

const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { eventually, tempDir, useNodeRed } = require('../../support');
const { consoleOf } = require('../../support/console');
const { startFeed } = require('../../support/feed');
const { newPatient, oru } = require('../../support/messages');

describe('the file nodes', () => {
  const red = useNodeRed();
  let folder;
  beforeEach(() => (folder = path.join(tempDir(), 'drop')));

  const list = (...below) => fs.readdirSync(path.join(folder, ...below)).sort();
  const read = (name) => fs.readFileSync(path.join(folder, name), 'latin1');

  describe('file in', () => {
    function put(name, content, secondsAgo = 0) {
      const time = Date.now() / 1000 - secondsAgo;
      fs.mkdirSync(folder, { recursive: true });
      fs.writeFileSync(path.join(folder, name), content);
      fs.utimesSync(path.join(folder, name), time, time);
    }
    async function start(more) {
      const node = {
        id: 'in',
        type: 'hl7-file-in',
        folder,
        stableFor: 20,
        pollInterval: 20,
        wires: [['seen'], ['bad']],
        ...more,
      };
      await red.deploy([node, { id: 'seen', type: 'probe' }, { id: 'bad', type: 'probe' }]);
      return consoleOf(red);
    }
    const seen = async (count) => (await red.probe('seen').take(count)).map(({ hl7 }) => hl7.controlId);

    it('takes the files that were there, oldest first, and moves each without replacing another', async () => {
      put('b.hl7', `BHS|^~\\&\r${oru('m1')}${oru('m2')}BTS|2\r`, 30);
      put('a10.HL7', oru('m3').replaceAll('\r', '\r\n'), 20);
      put('c.xml', newPatient('m4'), 10);
      for (const name of ['.hidden.hl7', 'half.hl7.tmp', 'notes.txt']) put(name, oru('no'), 40);
      await start({ pattern: '*.hl7, *.xml' });
      assert.deepEqual(
        (await seen(4)).map((id) => id.slice(-2)),
        ['m1', 'm2', 'm3', 'm4'],
      );
      assert.equal(red.probe('seen').all[0].filename, 'b.hl7');
      await eventually(() => list('done').length === 3);
      put('b.hl7', oru('m5'));
      await eventually(() => list('done').length === 4);
      assert.deepEqual(
        [list(), list('done')],
        [
          ['.hidden.hl7', 'done', 'half.hl7.tmp', 'notes.txt'],
          ['a10.HL7', 'b-2.hl7', 'b.hl7', 'c.xml'],
        ],
      );
    });

    it('can go by name, and delete', async () => {
      for (const number of [10, 9, 2]) put(`r${number}.hl7`, oru(`m${number}`), number);
      await start({ sortBy: 'name', after: 'delete' });
      assert.deepEqual(await seen(3), ['m2', 'm9', 'm10']);
      await eventually(() => list().length === 0);
    });

    it('leaves a file alone for as long as it is being written', async () => {
      const text = oru('m1');
      put('slow.hl7', text.slice(0, 80));
      await start({ stableFor: 1500 });
      for (const character of text.slice(80, 100)) {
        fs.appendFileSync(path.join(folder, 'slow.hl7'), character);
        await new Promise((resolve) => setTimeout(resolve, 100));
      }
      fs.appendFileSync(path.join(folder, 'slow.hl7'), text.slice(100));
      assert.equal((await red.probe('seen').next()).payloadText, text);
    });

    it('puts what it cannot read in the error queue, keeps that file, and goes on', async () => {
      put('TESTER.hl7', 'Dear colleague', 30);
      put('empty.hl7', '', 25);
      put(
        'mixed.hl7',
        Buffer.from(oru('m1') + oru('m2', { 18: 'KLINGON', body: 'NTE|1||\xff\r' }) + oru('m3'), 'latin1'),
        20,
      );
      put('good.hl7', oru('m4'), 10);
      const api = await start({ after: 'delete' });
      assert.deepEqual(await seen(3), ['m1', 'm3', 'm4']);
      const errors = await api.found({ state: 'error', link: 'in' }, 3);
      assert.deepEqual(
        errors.map(({ error }) => error.code),
        ['UNKNOWN_CHARSET', 'EMPTY_FILE', 'NO_MSH'],
      );
      assert.equal((await red.probe('bad').next()).filename, 'TESTER.hl7');
      assert.deepEqual(list('error'), ['TESTER.hl7', 'empty.hl7', 'mixed.hl7']);
      assert.doesNotMatch(red.log, /TESTER/);
    });

    it('raises an alert while a file cannot be moved, and doubles nothing over a deploy', async () => {
      put('done', 'A file, where the folder should be');
      put('a.hl7', oru('m1') + oru('m1'), 10);
      const api = await start({ pattern: '*.hl7' });
      await api.link('in', ({ state, reason }) => state === 'down' && /^Cannot move/.test(reason));
      await api.found({ state: 'done' }, 2);
      await start({ pattern: '*.hl7' });
      await api.link('in', ({ counts, state }) => counts.duplicates === 2 && state === 'down');
      fs.rmSync(path.join(folder, 'done'));
      await api.link('in', ({ state }) => state === 'ready');
      assert.deepEqual([list('done'), (await api.search({ link: 'in' })).length], [['a.hl7'], 2]);
    });

    it('takes nothing while it is suspended, and says when its folder is gone', async () => {
      const api = await start();
      await api.link('in', ({ state }) => state === 'ready');
      fs.rmSync(folder, { recursive: true });
      await api.link('in', ({ reason }) => /^Cannot list .*ENOENT/.test(reason));
      await api.post('links/in/suspend');
      put('a.hl7', oru('m1'));
      await start();
      await api.link('in', ({ state, waiting }) => state === 'suspended' && waiting === 0);
      assert.deepEqual(list(), ['a.hl7']);
      await api.post('links/in/resume');
      assert.deepEqual(await seen(1), ['m1']);
    });
  });

  describe('file out', () => {
    const out = (more) => [
      { id: 'first', name: 'Drop', type: 'hl7-file-out', folder, retryDelay: 5, maxRetryDelay: 20, ...more },
    ];

    it('names files by their fields, stays in its folder, and replaces none', async () => {
      const feed = await startFeed(red, out({ filename: '{PID-3.1}.hl7' }));
      const messages = ['P1', 'P1', '../../up', ''].map((patient, index) => oru(`m${index}`, { patient }));
      for (const text of messages) await feed.exchange(text);
      assert.equal(await feed.ending('m3', 'dest:first'), 'delivered at Drop');
      const { id } = await feed.stored('m1', 'dest:first');
      const names = ['P1.hl7', `P1-${id}.hl7`, '_._.._up.hl7', list().find((name) => /^\d+-/.test(name))];
      assert.deepEqual([names.map(read), list().length], [messages, 4]);
    });

    it('writes text in the character set that it came in', async () => {
      const feed = await startFeed(red, out(), { output: 'text' });
      const text = oru('m1', { 18: '8859/1', body: 'NTE|1||Müller\r' });
      await feed.exchange(Buffer.from(text, 'latin1'));
      await feed.ending('m1', 'dest:first');
      assert.equal(read('m1.hl7'), text);
    });

    it('keeps messages in order while its folder is gone', async () => {
      const feed = await startFeed(red, out());
      fs.rmSync(folder, { recursive: true });
      await feed.send('m1', 'm2');
      await feed.api.link(
        'first',
        ({ state, waiting, reason }) => state === 'down' && waiting === 2 && /ENOENT/.test(reason),
      );
      fs.mkdirSync(folder);
      await feed.api.link('first', ({ state, counts }) => state === 'ready' && counts.delivered === 2);
      assert.deepEqual(list(), ['m1.hl7', 'm2.hl7']);
    });

    it('refuses a template that leaves the folder', async () => {
      await startFeed(red, out({ filename: '../{MSH-10}' }));
      await eventually(() => /BAD_SETTING: The setting "filename"/.test(red.log));
    });
  });
});

const assert = require('node:assert/strict');
const { cloneMessage } = require('@node-red/util').util;
const { V2Message } = require('../../../dist/lib/v2');
const { wildcardFor } = require('../../../dist/lib/v2/repeats');

/** A message from segments written with blanks between them. */
function build(segments, type = 'ORU^R01', version = '2.5.1') {
  const header = `MSH|^~\\&|LAB||||20260101||${type}|1|P|${version}`;
  return V2Message.parse([header, ...segments.split(' ').filter(Boolean)].join('\r') + '\r');
}
const textOf = (part) =>
  String(part)
    .replace(/^MSH.*\r/, '')
    .trim()
    .replaceAll('\r', ' ');
const pathsOf = (message) => message.segments().map((segment) => segment.groupPath);
const RESULTS = 'PID|1 OBR|1 NTE|o OBX|1||K|||||||F NTE|k ZXT|k OBX|2||GLU SPM|1 ORC|RE OBR|2 OBX|1||NA';

describe('v2 groups', () => {
  it('finds groups by their name or by a segment that leads them', () => {
    const message = build(RESULTS);
    const orders = ['OBR|1 NTE|o OBX|1||K|||||||F NTE|k ZXT|k OBX|2||GLU SPM|1', 'ORC|RE OBR|2 OBX|1||NA'];
    assert.deepEqual(message.groups('ORDER_OBSERVATION').map(textOf), orders);
    assert.deepEqual(message.groups('OBR').map(textOf), orders);
    const [order] = message.groups('OBR');
    assert.equal(order.name, 'ORDER_OBSERVATION');
    assert.deepEqual(order.groups('OBX').map(textOf), ['OBX|1||K|||||||F NTE|k ZXT|k', 'OBX|2||GLU']);
    assert.deepEqual(
      order.groups().map(({ name }) => name),
      ['OBSERVATION', 'OBSERVATION', 'SPECIMEN'],
    );
    assert.deepEqual(order.ownSegments().map(String), ['OBR|1', 'NTE|o']);
    assert.equal(order.get('OBX[2]-3'), 'GLU');
    assert.equal(order.get('OBX[3]-3') + order.get('PID-1'), '');
    assert.equal(message.segment('MSH').groupPath, '/');
    assert.equal(message.segment('ORC').groupPath, '/PATIENT_RESULT[1]/ORDER_OBSERVATION[2]');
    assert.throws(() => message.groups('obx'), { code: 'BAD_PATH' });
  });

  it('gives a segment its notes where the structure has no group for it', () => {
    const notes = ['OBX|1 NTE|a ZXT|a', 'OBX|2'];
    for (const type of ['ADT^A01', 'ZZZ^Z01', '']) {
      assert.deepEqual(build('PID|1 OBX|1 NTE|a ZXT|a OBX|2 AL1|1', type).groups('OBX').map(textOf), notes);
    }
    assert.deepEqual(build('OBR|1 OBX|1 OBR|2', 'ZZZ').groups('OBR').map(textOf), ['OBR|1 OBX|1', 'OBR|2']);
  });

  it('keeps a stray with what precedes it, and does without ORC or OBR', () => {
    assert.deepEqual(build('OBR|1 OBX|1 PV1|1 OBX|2').groups('OBSERVATION').map(textOf), ['OBX|1 PV1|1', 'OBX|2']);
    assert.deepEqual(build('OBR|1 OBX|1 OBR|2', 'ORM^O01').groups('ORDER').map(textOf), ['OBR|1 OBX|1', 'OBR|2']);
    assert.equal(build('PID|1 OBX|1 OBX|2').groups('OBSERVATION').length, 2);
  });

  it('tells the next lab order from a prior result by ORC-1', () => {
    const message = build('ORC|NW OBR|1 ORC|PR OBR|2 OBX|1 ORC|NW OBR|3', 'OML^O21');
    assert.deepEqual(message.groups('ORDER').map(textOf), ['ORC|NW OBR|1 ORC|PR OBR|2 OBX|1', 'ORC|NW OBR|3']);
    assert.equal(message.set('ORC[2]-1', 'NW').groups('ORDER').length, 3);
  });

  it('removes a group whole, and can still read it and put it back', () => {
    const message = build(RESULTS);
    const [first, second] = message.groups('OBR');
    const [potassium] = first.groups('OBX');
    first.remove(potassium).remove(potassium);
    assert.equal(textOf(first), 'OBR|1 NTE|o OBX|2||GLU SPM|1');
    assert.equal(potassium.get('NTE-1'), 'k');
    assert.throws(() => potassium.set('OBX-5', 'x'), { code: 'NO_SUCH_SEGMENT' });
    second.move(potassium);
    assert.equal(textOf(second), 'ORC|RE OBR|2 OBX|1||NA OBX|1||K|||||||F NTE|k ZXT|k');
    assert.throws(() => message.remove(message.groups('MSH')[0]), { code: 'BAD_PATH' });
  });

  it('adds and moves segments and groups', () => {
    const message = build('OBR|1 OBX|1 SPM|1 OBR|2');
    const [first, second] = message.groups('OBR');
    first.addSegment('NTE|o');
    first.addGroup('OBX|2\rNTE|b').set('OBX-3', 'K');
    first.set('ORC-1', 'RE').addSegment('ZXT');
    assert.equal(textOf(first), 'ORC|RE OBR|1 NTE|o OBX|1 OBX|2||K NTE|b SPM|1 ZXT');
    second.addGroup(first.groups('OBX')[1]);
    message.move(second, { before: first }).move('ZXT', 'OBR');
    assert.equal(textOf(message), 'OBR|2 ZXT OBX|2||K NTE|b ORC|RE OBR|1 NTE|o OBX|1 OBX|2||K NTE|b SPM|1');
    assert.throws(() => message.move(build('OBR').groups('OBR')[0]), { code: 'NO_SUCH_SEGMENT' });
    assert.throws(() => message.addSegment('NTE', { before: 'MSH' }), { code: 'NO_SUCH_SEGMENT' });
  });

  it('copies a group from another message with its values whole', () => {
    const [result] = build('OBR OBX|1|TX|||a\nNEG||||||F').groups('OBX');
    assert.equal(build('OBR').addGroup(result).get('OBX-5'), 'a\nNEG');
    assert.throws(() => V2Message.parse('MSH|$~\\&|').addGroup(result), { code: 'BAD_VALUE' });
  });

  it('sorts groups within their parents', () => {
    const message = build('OBR|1 OBX|10 NTE|a OBX|9 SPM OBX|1 OBR|2 OBX|2.5 OBX|2.25');
    assert.equal(textOf(message.sort('OBX', 'OBX-1')), 'OBR|1 OBX|9 OBX|10 NTE|a SPM OBX|1 OBR|2 OBX|2.25 OBX|2.5');
    message.sort('OBR', (a, b) => b.get('OBR-1') - a.get('OBR-1'));
    assert.equal(textOf(message), 'OBR|2 OBX|2.25 OBX|2.5 OBR|1 OBX|9 OBX|10 NTE|a SPM OBX|1');
  });

  it('sets a new segment where the structure wants it', () => {
    const after = (segments, path, type) => textOf(build(segments, type).set(path, 'x'));
    assert.equal(after('PID ZPI OBR OBX', 'PV1-1'), 'PID ZPI PV1|x OBR OBX');
    assert.equal(after('OBR OBX OBR', 'PID-1'), 'PID|x OBR OBX OBR');
    assert.equal(after('PID OBR OBX OBR', 'ORC-1'), 'PID ORC|x OBR OBX OBR');
    assert.equal(after('OBR OBX NTE', 'OBR[2]-1'), 'OBR OBX NTE OBR|x');
    assert.equal(after('PID OBR OBX', 'NTE-1'), 'PID OBR OBX NTE|x');
    assert.equal(after('PID PV1 IN1 IN1', 'NK1-1', 'ADT^A01'), 'PID NK1|x PV1 IN1 IN1');
    assert.equal(after('PID PV1 IN1 IN1', 'ZPI-1', 'ADT^A01'), 'PID PV1 IN1 IN1 ZPI|x');
    assert.equal(after('PID ORC OBR', 'PV1-1', 'OML^O21'), 'PID PV1|x ORC OBR');
  });

  it("survives Node-RED's cloning", () => {
    const payload = build(`OBR|1 ${'OBX|1 '.repeat(600)}`);
    const copy = cloneMessage({ payload, order: payload.groups('OBR')[0] });
    copy.order.remove(copy.order.groups('OBX')[300]);
    assert.deepEqual([copy.payload.count('OBX'), payload.count('OBX')], [599, 600]);
  });

  it('counts and finds segments by number through any edits of a long message', () => {
    const model = Array.from({ length: 700 }, (_, at) => `OBX|${at}`);
    const message = build(`OBR ${model.join(' ')}`);
    const [order] = message.groups('OBR');
    let seed = 3;
    const below = (limit) => (seed = (seed * 48271) % 2147483647) % limit;
    for (let step = 0; step < 3000; step++) {
      const [within, at] = [
        below(4) ? message : order,
        below(2) ? below(model.length) : Math.min(300, model.length - 1),
      ];
      assert.equal(within.get(`OBX[${at + 1}]`), model[at]);
      if (step < 1200 || below(9) === 0) {
        model.splice(at + 1, 0, String(within.addSegment(`OBX|new${step}`, `OBX[${at + 1}]`)));
      } else {
        within.remove(`OBX[${at + 1}]`);
        model.splice(at, 1);
      }
      assert.equal(within.count('OBX'), model.length);
    }
    assert.deepEqual(message.segments('OBX').map(String), model);
  });

  it('has after any edits the groups that reading it afresh gives', () => {
    const names = ['PID', 'PV1', 'ORC', 'OBR', 'OBX', 'OBX', 'NTE', 'SPM', 'ZXT', 'TQ1', 'AL1'];
    let seed = 7;
    const pick = (items) => items[(seed = (seed * 48271) % 2147483647) % items.length];
    for (const type of ['ORU^R01', 'OML^O21', 'ORM^O01', 'ADT^A01']) {
      const message = build('PID ORC OBR OBX', type);
      for (let step = 0; step < 250; step++) {
        const segment = pick(message.segments());
        const group = pick(message.groups(pick(names)));
        pick([
          () => message.addSegment(`${pick(names)}|${step}`, segment),
          () => (group ?? message).addGroup([pick(names), pick(names)]),
          () => (group ?? message).set(`${pick(names)}-1`, pick(['PR', 'NW'])),
          () => segment.name !== 'MSH' && message.remove(segment),
          () => group && message.remove(group),
          () => group && message.move(group, segment),
          () => message.sort(pick(names), 'OBX-1'),
        ])();
        const fresh = V2Message.parse(String(message));
        assert.deepEqual(pathsOf(message), pathsOf(fresh));
        for (const name of ['OBR', 'OBX', undefined]) {
          assert.deepEqual(message.groups(name).map(String), fresh.groups(name).map(String));
        }
      }
    }
  });
});

describe('V2Message.diff', () => {
  const diff = (a, b) => V2Message.diff(a, b).map(({ path, before, after }) => `${path}: ${before} > ${after}`);

  it('names the fields that differ, whatever the line ends', () => {
    const before = build('PID|1||7||A^B OBX|1 OBX|2');
    assert.deepEqual(diff(before, String(before).replaceAll('\r', '\n')), []);
    assert.deepEqual(
      V2Message.diff(before, before.clone().set('MSH-5', 'EHR').set('PID-5.2', 'C').set('OBX[2]-5', 4)),
      [
        { path: 'MSH-5', before: '', after: 'EHR' },
        { path: 'PID-5', before: 'A^B', after: 'A^C' },
        { path: 'OBX[2]-5', before: '', after: '4' },
      ],
    );
  });

  it('aligns inserted and removed segments, though the rest were renumbered and changed', () => {
    assert.deepEqual(diff(build('OBX|1|NM|K||4 OBX|2|NM|NA||140 ZXT|1'), build('OBX|1|NM|NA||141 NTE|1')), [
      'OBX[1]: OBX|1|NM|K||4 > ',
      'OBX[1]-1: 2 > 1',
      'OBX[1]-5: 140 > 141',
      'ZXT: ZXT|1 > ',
      'NTE:  > NTE|1',
    ]);
  });

  it('aligns long messages', () => {
    const results = Array.from({ length: 600 }, (_, at) => `OBX|${at + 1}|NM|T${at}`);
    const before = build(`${results.join(' ')} ${'ZXT '.repeat(300)} SPM|1`);
    const after = before.clone().remove('OBX[5]').remove('ZXT').set('OBX[*]-11', 'F').set('SPM-2', 'x');
    const paths = V2Message.diff(before, after).map(({ path }) => path);
    assert.deepEqual(
      paths.filter((path) => !/-11$|ZXT/.test(path)),
      ['OBX[5]', 'SPM-2'],
    );
  });
});

describe('v2 paths with [*]', () => {
  const kin = () => build('PID|1||a^^^X~b NK1|1|A^B~C NK1|2 NK1|3|D', 'ADT^A01');

  it('lists and reads what they match', () => {
    assert.deepEqual(kin().paths('NK1[*]-2[*].1'), ['NK1[1]-2[1].1', 'NK1[1]-2[2].1', 'NK1[3]-2[1].1']);
    assert.deepEqual(kin().getAll('NK1[*]-2.1'), ['A', '', 'D']);
    assert.deepEqual(kin().getAll('PID-3[*].1'), ['a', 'b']);
    assert.equal(kin().count('NK1[*]-2'), 3);
    assert.throws(() => kin().get('NK1[*]-2'), { code: 'BAD_PATH', message: /getAll/ });
  });

  it('writes and removes at each match, and makes no segment', () => {
    const message = kin().set('PID-3[*].5', 'MR').set('OBX[*]-1', 'x').remove('NK1[*]-2[1]');
    assert.equal(textOf(message), 'PID|1||a^^^X^MR~b^^^^MR NK1|1|C NK1|2 NK1|3|');
    assert.equal(textOf(message.remove('PID-3[*]').remove('NK1[*]')), 'PID|1||');
  });

  it('says where a path could repeat', () => {
    assert.equal(wildcardFor('OBX-11'), 'OBX[*]-11');
    assert.equal(wildcardFor('NK1-2.1', kin()), 'NK1[*]-2[*].1');
    for (const path of ['PID-8', 'PID-3', 'OBX[2]-11', 'MSH-9.1']) assert.equal(wildcardFor(path), undefined);
  });
});

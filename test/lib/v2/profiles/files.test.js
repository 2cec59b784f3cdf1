const assert = require('node:assert/strict');
const path = require('node:path');
const { context, field, folderWith, header, load, loadProfiles, nist } = require('./support');

const PROFILE = nist('PID', { PID: field('ST', 'R') });
const needs = (assertion, id = 'PID') =>
  context('Constraints', 'Segment', id, `<Constraint><Assertion>${assertion}</Assertion></Constraint>`);
const isText = (text) => needs(`<PlainText Path="1[1]" Text="${text}"/>`);

describe('profile files', () => {
  it('are read as people save them', () => {
    const declared = (encoding) => `<?xml version="1.0" encoding="${encoding}"?>\r\n${isText('é')}`;
    for (const bytes of [
      `\ufeff${declared('UTF-8')}`,
      `\r\n  ${declared('UTF-8')}`,
      Buffer.from(`\ufeff${declared('UTF-8')}`, 'utf16le'),
      Buffer.from(declared('windows-1252'), 'latin1'),
    ]) {
      const { check } = load({ 'Profile.xml': PROFILE, 'CONSTRAINTS (1).XML': bytes, '._Profile.xml': '\0' });
      assert.deepEqual([check('PID|é'), check('PID|e')], ['', 'PID-1']);
    }
  });

  it('that are broken get an error with the file and the place', () => {
    for (const [files, message] of [
      [{ 'p.xml': PROFILE.slice(0, -3) }, /^p.xml: The XML is ill-formed at line 7/],
      [{ 'p.xml': PROFILE.replace('Ref="PID"', 'Ref="PXD"') }, /^p.xml, line 2, column \d+: <Segment> has Ref="PXD"/],
      [{ 'p.xml': PROFILE.replace('Usage="R" Data', 'Usage="Y" Data') }, /^p.xml, line 3, .*Usage="Y"/],
      [{ 'p.xml': PROFILE.replace('Max="1"', 'Max="one"') }, /line 2, .*Max="one"/],
      [
        { 'p.xml': nist('PID', { PID: field('HD') }).replace('"X" Datatype="ST"', '"X" Datatype="HD"') },
        /part of itself/,
      ],
      [{ 'p.xml': PROFILE, 'c.xml': needs('<Presence Path="PID-1"/>') }, /^c.xml, line 1, .*not a path/],
      [{ 'p.xml': PROFILE, 'c.xml': needs('<IMPLY/>') }, /<IMPLY> must hold 2/],
      [{ 'p.xml': PROFILE, 'c.xml': '' }, /^c.xml: .*no root/],
      [{ 'p.xml': 'PK\x03\x04' }, /ZIP archive/],
      [{ 'c.xml': isText('a') }, /holds no profile/],
    ]) {
      assert.throws(() => load(files), { code: 'BAD_PROFILE', message });
    }
    assert.throws(() => loadProfiles(path.join(folderWith({}), 'gone')), {
      code: 'BAD_PROFILE',
      message: /no file.*gone/,
    });
  });

  it('belong together by their names', () => {
    const files = {
      'Lab_Profile.xml': PROFILE,
      'Lab_Constraints.xml': isText('lab'),
      'Ward_Profile.xml': PROFILE,
      'Ward_Constraints.xml': isText('ward'),
    };
    const { check } = load(files);
    assert.equal(check(`${header('ORU^R01', 'Ward_Profile')} PID|ward`), '');
    assert.equal(check(`${header('ORU^R01', 'Lab_Profile')} PID|ward`), 'PID-1');
    const { profiles } = loadProfiles(path.join(folderWith({ ...files, 'other.xml': '<' }), 'Lab_Profile.xml'));
    assert.deepEqual(
      profiles.map(({ root }) => root.parts[1].type.statements.length),
      [1],
    );
  });

  it('are chosen by MSH-21, then by type', () => {
    const { check, findings } = load({
      'adt/p.xml': nist('EVN', {}, 'Type="ADT" Event="A01" StructID="ADT_A01"'),
      'flu/p.xml': nist('OBX', {}, 'Type="ORU" Event="R01" Identifier="FLU-1"'),
      'lab/p.xml': nist('OBR', { MSH: field('varies').repeat(20) + field('CE', 'RE', 'Max="*"') }),
      'lab/c.xml': needs('<PlainText Path="21[*].3[1]" Text="2.999.1" AtLeastOnce="true"/>', 'MSH'),
    });
    assert.equal(check(header('ORU^R01', 'flu-1')), 'OBX');
    assert.equal(check(header('ORU^R01', 'other~^^2.999.1')), 'OBR');
    assert.equal(check(header('ORU^R01')), 'OBX MSH-21?');
    assert.equal(check(header('ADT^A01', 'FLU-1')), 'EVN');
    assert.equal(check(header('ADT^A04^ADT_A01')), 'EVN');
    assert.match(findings(`${header('ADT^A01')} EVN`)[0].text, /profile adt.p.xml$/);
    assert.deepEqual([check(header('ADT^A03')), check(header('SIU^S12'))], ['MSH-9.2', 'MSH-9.1']);
    assert.match(check(header('SIU^S12'), { otherMessages: 'standard' }), /^SCH /);
  });
});

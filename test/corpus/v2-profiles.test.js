// Public conformance profiles, with the findings of NIST's validator and of HAPI on messages and mechanical edits of them.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { readSettings } = require('../../dist/lib/settings');
const { V2Message } = require('../../dist/lib/v2');
const { loadProfiles } = require('../../dist/lib/v2/validation/profile/read/folder');
const { validationSettings } = require('../../dist/lib/v2/validation/settings');
const { validate } = require('../../dist/lib/v2/validation/validate');

const FOLDER = path.resolve(__dirname, '../../../shared/data/profiles');
const settings = readSettings(validationSettings, {});

function casesOf(name) {
  const { profiles } = loadProfiles(path.join(FOLDER, name));
  const lines = fs
    .readFileSync(path.join(FOLDER, name, 'expected.jsonl'), 'utf8')
    .trim()
    .split('\n');
  return lines.map((line) => {
    const expected = JSON.parse(line);
    return { expected, findings: validate(V2Message.parse(expected.message), settings, profiles) };
  });
}

/** NIST names a group, where we name its first segment. */
const LEADERS = { PATIENT: 'PID', ORDER_OBSERVATION: 'OBR', OBSERVATION: 'OBX' };

/** NIST gives a segment with no place by its line, and everything else by a path with every index. */
function nistLocation({ category, path: written, line }, message) {
  if (category !== 'Unexpected') return written.replaceAll('[1]', '').replace(/^\w+/, (name) => LEADERS[name] ?? name);
  const occurrence = message.split('\r', Number(line)).filter((text) => text.startsWith(written)).length;
  return occurrence > 1 ? `${written}[${occurrence}]` : written;
}

describe('public conformance profiles', () => {
  for (const name of fs.readdirSync(path.join(FOLDER, 'nist'))) {
    it(`${name} gives 98% of NIST's verdicts and 95% of its error locations`, () => {
      const cases = casesOf(`nist/${name}`);
      const count = { verdicts: 0, shared: 0, either: 0 };
      for (const { expected, findings } of cases) {
        const ours = new Set(findings.filter(({ severity }) => severity === 'error').map(({ location }) => location));
        const errors = expected.findings.filter(({ severity }) => severity === 'Error');
        const theirs = new Set(errors.map((error) => nistLocation(error, expected.message)));
        if (expected.valid === (ours.size === 0)) count.verdicts++;
        count.shared += [...ours].filter((location) => theirs.has(location)).length;
        count.either += new Set([...ours, ...theirs]).size;
      }
      const summary = `${count.verdicts} of ${cases.length} verdicts, ${count.shared} of ${count.either} locations`;
      console.log(`      ${summary}`);
      assert.ok(count.verdicts >= 0.98 * cases.length && count.shared >= 0.95 * count.either, summary);
    });
  }

  it('the classic ones find every edit that HAPI finds, at its field', () => {
    const cases = casesOf('classic');
    const unedited = cases[0].findings.map(({ text }) => text);
    assert.deepEqual(
      cases[0].findings.filter(({ severity }) => severity === 'error'),
      [],
    );
    const edits = cases.filter(({ expected }) => expected.added?.length > 0);
    assert.ok(edits.length > 30);
    for (const { expected, findings } of edits) {
      const field = /[A-Z0-9]{3}-\d+$/.exec(expected.edit)?.[0] ?? '';
      const added = findings.filter(({ text }) => !unedited.includes(text));
      assert.ok(
        added.some(({ location }) => location.startsWith(field)),
        expected.edit,
      );
    }
  });
});

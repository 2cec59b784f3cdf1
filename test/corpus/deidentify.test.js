// De-identification of every public v2 sample. The check has its own parser, and its own list of where identities stand.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { V2Message, deidentify } = require('../../dist/lib');
const { readSettings } = require('../../dist/lib/settings');
const { validationSettings } = require('../../dist/lib/v2/validation/settings');
const { validate } = require('../../dist/lib/v2/validation/validate');

const DATA = path.resolve(__dirname, '../../../shared/data');

/** For each kind: the components that identify, and the fields that hold it, from chapters 3, 4, 6, 7 and 10. */
const IDENTITIES = {
  name: [
    [1, 2, 3],
    'PID-5 PID-6 PID-9 NK1-2 NK1-26 NK1-30 GT1-3 GT1-4 GT1-42 GT1-45 IN1-6 IN1-16 IN2-7 IN2-9 MRG-7 STF-3',
  ],
  person: [
    [1, 2, 3, 4],
    `PV1-7 PV1-8 PV1-9 PV1-17 PV1-52 PD1-4 ORC-10 ORC-11 ORC-12 ORC-19 OBR-10 OBR-16 OBR-28 OBX-16 OBX-25 EVN-5 ROL-4
     RXA-10 DG1-16 PR1-11 TXA-5 TXA-9 TXA-10 TXA-11 TXA-22 AIP-3 SCH-12 SCH-16 SCH-20 PRT-5 QRD-8`,
  ],
  identifier: [
    [1],
    `PID-2 PID-3 PID-4 PID-18 PID-19 PID-20 PID-21 PV1-5 PV1-19 PV1-50 NK1-12 NK1-33 NK1-37 GT1-2 GT1-12 GT1-19 IN1-8
     IN1-36 IN1-49 IN2-1 IN2-2 IN2-6 IN2-8 MRG-1 MRG-2 MRG-3 MRG-4 MRG-5 ORC-2 ORC-3 ORC-4 OBR-2 OBR-3 SPM-2 TXA-12`,
  ],
  address: [
    [1, 2, 3, 5, 8, 9],
    'PID-11 PID-12 PID-23 NK1-4 NK1-32 GT1-5 GT1-17 IN1-5 IN1-19 IN1-44 ORC-22 ORC-24 OBX-24',
  ],
  phone: [[1, 4, 7, 12], 'PID-13 PID-14 NK1-5 NK1-6 NK1-31 GT1-6 GT1-7 GT1-18 IN1-7 IN2-63 ORC-14 ORC-23 OBR-17'],
  birth: [[1], 'PID-7 NK1-16 GT1-8 IN1-18'],
};

/** Each as [place, value]. */
function identitiesIn(text) {
  const [field, component, repetition, , subcomponent = '&'] = text.slice(text.indexOf('MSH') + 3);
  const segments = text.split(/[\r\n]+/).map((line) => line.trim().split(field));
  return Object.entries(IDENTITIES).flatMap(([kind, [components, places]]) =>
    places.split(/\s+/).flatMap((place) => {
      const [name, number] = place.split('-');
      const repetitions = segments.flatMap((fields) => (fields[0] === name && fields[number]?.split(repetition)) || []);
      const values = repetitions.flatMap((one) => components.map((at) => one.split(component)[at - 1] ?? ''));
      const firsts = values.map((value) => value.split(subcomponent)[0].trim());
      return firsts.map((value) => [place, kind === 'birth' ? value.slice(0, 8) : value]);
    }),
  );
}

/** One or two letters, or a number below 1000, may be a code or a result by chance. */
const isTelling = (value) => !/^([\x20-\x7e]{0,2}|\d{3})$/.test(value);

/** A short value counts as a word of its own. A long one counts anywhere, a number also without its punctuation. */
function occurs(value, text) {
  const [wanted, within] = [value.toUpperCase(), text.toUpperCase()];
  const digits = value.replace(/\D/g, '');
  if (digits.length >= 7 && within.replace(/[-() .]/g, '').includes(digits)) return true;
  if (wanted.length >= 7 || /[^\x20-\x7e]/.test(wanted)) return within.includes(wanted);
  return new RegExp(`(?<![A-Z0-9])${wanted.replace(/\W/g, '\\$&')}(?![A-Z0-9])`).test(within);
}

function samples() {
  const files = ['v2', 'v2xml', 'field', 'fhir', 'profiles'].flatMap((folder) =>
    fs.readdirSync(path.join(DATA, folder), { recursive: true }).map((name) => path.join(folder, name)),
  );
  return files.flatMap((file) => {
    if (!fs.statSync(path.join(DATA, file)).isFile() || /\.(xml|json|md|tsv)$/.test(file)) return [];
    const bytes = fs.readFileSync(path.join(DATA, file));
    // The first has no messages, and a trailer that counts two.
    if (file.endsWith('empty-batch.hl7') || !/^\W{0,4}(MSH|FHS|BHS)/.test(bytes.toString('utf8', 0, 20))) return [];
    return V2Message.parseAll(bytes).map((message) => ({ file, message }));
  });
}

function errorsOf(message) {
  const findings = validate(message, readSettings(validationSettings, {}));
  const errors = findings.filter(({ severity }) => severity === 'error');
  return new Set(
    errors.map(({ code, location }) => `${code} ${code === '100' ? '' : location.replace(/\[\d+\]/g, '')}`),
  );
}

describe('the v2 samples, de-identified', () => {
  let results;
  before(() => {
    results = samples().map((sample) => ({ ...sample, result: deidentify(sample.message, { secret: 'corpus' }) }));
  });

  it('include every message of the census', () => {
    const rows = fs.readFileSync(path.join(DATA, 'v2/census.tsv'), 'utf8').trim().split('\n').slice(1);
    const counted = rows.reduce((sum, row) => sum + Number(row.split('\t')[2]), 0);
    assert.equal(results.filter(({ file }) => file.startsWith('v2/')).length, counted);
  });

  it('hold no name, identifier, address, phone number or birth date anywhere', () => {
    let checked = 0;
    const survivors = results.flatMap(({ file, message, result }) => {
      const identities = identitiesIn(message.toString()).filter(([, value]) => isTelling(value));
      const [before, after] = [message.toString(), result.toString().replace(/^\w{3}/gm, '')];
      // The check must be able to see each of them.
      for (const [place, value] of identities) assert.ok(occurs(value, before), `${file}: ${place}`);
      checked += identities.length;
      return identities.filter(([, value]) => occurs(value, after)).map((found) => `${file}: ${found.join(' ')}`);
    });
    assert.deepEqual([...new Set(survivors)], []);
    assert.ok(results.length > 300 && checked > 5000, `${results.length} messages, ${checked} values`);
    console.log(`      ${results.length} messages, ${checked} values`);
  });

  it('have no fault that they did not have before', () => {
    const faults = results.flatMap(({ file, message, result }) => {
      const before = errorsOf(message);
      const after = errorsOf(V2Message.parse(result.toBuffer()));
      return [...after].filter((error) => !before.has(error)).map((error) => `${file}: ${error}`);
    });
    assert.deepEqual(faults, []);
  });

  it('keep nine in ten of their coded observations and numeric results', () => {
    const pairs = results.flatMap(({ message, result }) => {
      const after = result.segments('OBX');
      const numeric = (obx) => (obx.get('2') === 'NM' ? ['5'] : []);
      return message
        .segments('OBX')
        .flatMap((obx, at) => ['3.1', ...numeric(obx)].map((field) => [obx.get(field), after[at].get(field)]));
    });
    const kept = pairs.filter(([before, after]) => before === after).length;
    assert.ok(kept > pairs.length * 0.9, `${kept} of ${pairs.length}`);
  });
});

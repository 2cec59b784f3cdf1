// Every public v2 sample as a FHIR bundle: valid, repeatable, and with the facts that Microsoft's converter finds.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { toFhir } = require('../../dist/lib/fhir');
const { V2Message } = require('../../dist/lib/v2');
const { fhirServer, problemsOf, resourcesOf } = require('../support/fhir');
const { ROWS } = require('./fhir/probe');

const DATA = path.resolve(__dirname, '../../../shared/data');
const read = (file) => fs.readFileSync(path.join(DATA, file));
const PAIRED = fs
  .readdirSync(`${DATA}/fhir/microsoft`)
  .filter((name) => name.endsWith('.hl7'))
  .map((name) => `fhir/microsoft/${name}`);
const OTHERS = read('v2/census.tsv')
  .toString()
  .trim()
  .split('\n')
  .slice(1)
  .map((row) => `v2/${row.split('\t')[0]}`);

describe('the samples as FHIR', () => {
  for (const file of [...PAIRED, ...OTHERS].filter((name) => !name.endsWith('empty-batch.hl7'))) {
    it(file, async () => {
      for (const [at, message] of V2Message.parseAll(read(file)).entries()) {
        assert.deepEqual(problemsOf(toFhir(message, { bundleType: 'message' })), []);
        if (!message.segment('PID') && !message.segment('OBR') && !message.segment('ORC') && !message.segment('OBX')) {
          assert.throws(() => toFhir(message), { code: 'NOTHING_TO_CONVERT' });
          continue;
        }
        const bundle = toFhir(message);
        assert.deepEqual(problemsOf(bundle), []);
        assert.deepEqual(toFhir(message.toString()), bundle);
        // The server's searches take time by the square of a bundle's size.
        if (at > 0 || bundle.entry.length > 60) continue;
        const server = fhirServer();
        const locations = async () => (await server.post(bundle)).entry.map(({ response }) => response.location);
        const first = await locations();
        assert.equal(new Set(first).size, bundle.entry.length);
        assert.deepEqual(await locations(), first);
      }
    });
  }
});

const CLINICAL =
  /^(Observation|DiagnosticReport|ServiceRequest|Condition|AllergyIntolerance|Procedure|Immunization|Specimen|DocumentReference|Appointment)$/;

/** The same code or text may stand in another type of resource: the guide makes one document of an MDM's lines. */
function factsOf({ entry }) {
  const facts = { identifiers: [], names: [], 'birth dates': [], codes: [], values: [], units: [] };
  const add = (kind, ...found) =>
    facts[kind].push(
      ...found
        .flat()
        .filter((one) => one !== undefined)
        .map((one) => String(one).trim()),
    );
  const codesOf = (...concepts) => concepts.flat().flatMap((concept) => concept?.coding?.map(({ code }) => code) ?? []);
  for (const { resource } of entry) {
    if (resource.resourceType === 'Patient') {
      add(
        'identifiers',
        resource.identifier?.map(({ value }) => value),
      );
      add(
        'names',
        resource.name?.flatMap(({ family, given = [] }) => [family, ...given]),
      );
      add('birth dates', resource.birthDate);
    }
    if (!CLINICAL.test(resource.resourceType)) continue;
    add('codes', codesOf(resource.code, resource.vaccineCode, resource.type, resource.serviceType));
    for (const part of [resource, ...(resource.component ?? [])]) {
      const { valueRange: range, valueRatio: ratio } = part;
      const quantities = [
        part.valueQuantity,
        part.doseQuantity,
        range?.low,
        range?.high,
        ratio?.numerator,
        ratio?.denominator,
      ];
      add(
        'values',
        quantities.map((one) => one?.value),
        part.valueString,
        part.valueDateTime?.slice(0, 10),
        codesOf(part.valueCodeableConcept),
      );
      add(
        'units',
        quantities.map((one) => one?.unit),
      );
    }
  }
  return facts;
}

function linesOfDocuments(bundle) {
  const attachments = resourcesOf(bundle, 'DocumentReference').flatMap(({ content }) =>
    content.map(({ attachment }) => attachment),
  );
  return attachments.flatMap(({ data = '' }) =>
    Buffer.from(data, 'base64')
      .toString()
      .split('\n')
      .map((line) => line.trim()),
  );
}

describe("the facts in Microsoft's bundles", () => {
  const tally = {};

  before(() => {
    const mapped = new Set(ROWS.map(({ segment }) => segment));
    for (const file of PAIRED) {
      const message = V2Message.parse(read(file));
      if (!/^(ADT|ORU|ORM|OML|MDM|SIU|VXU)$/.test(message.get('MSH-9.1'))) continue;
      const expected = JSON.parse(
        read(file.replace('.hl7', '-expected.json'))
          .toString()
          .replace(/^\ufeff/, ''),
      );
      const bundle = toFhir(message);
      const ours = factsOf(bundle);
      ours.values.push(...linesOfDocuments(bundle));
      // Microsoft departs from the guide where it maps other segments, or makes up a code for one.
      const inGuide = new Set(
        message
          .segments()
          .filter(({ name }) => mapped.has(name))
          .flatMap((one) => String(one).split(/ *[|^~&] */)),
      );
      const isBeyond = ({ resource }) => resource.code?.coding?.every(({ code }) => !inGuide.has(code));
      const within = factsOf({ entry: expected.entry.filter((entry) => !isBeyond(entry)) });
      within.names = within.names.filter((name) => inGuide.has(name));
      for (const [kind, facts] of Object.entries(factsOf(expected))) {
        const counts = (tally[kind] ??= { found: 0, beyondGuide: 0, missed: [] });
        for (const fact of new Set(facts)) {
          if (ours[kind].includes(fact)) counts.found++;
          else if (within[kind].includes(fact)) counts.missed.push(`${path.basename(file)}: ${fact}`);
          else counts.beyondGuide++;
        }
      }
    }
  });

  for (const kind of Object.keys(factsOf({ entry: [] }))) {
    it(`are in ours, for at least 95% of the ${kind}`, function () {
      const { found, beyondGuide, missed } = tally[kind];
      this.test.title += `: ${found} of ${found + missed.length}, and ${beyondGuide} more are beyond the guide`;
      assert.ok(found > 10 && found >= 19 * missed.length, missed.join('\n'));
    });
  }
});

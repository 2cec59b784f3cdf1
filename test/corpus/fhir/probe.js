// Tries a row of the guide's segment maps: does its field change the element that the row names, to what it assigns?
const fs = require('node:fs');
const path = require('node:path');
const { parse } = require('csv-parse/sync');
const { V2Message } = require('../../../dist/lib/v2');

const MAPPINGS = path.resolve(__dirname, '../../../../shared/data/fhir/ig/mappings');

/** The rows of each table in a folder, by the table's name, such as `PID[Patient]`. */
function tablesIn(folder) {
  const read = (file) =>
    parse(fs.readFileSync(path.join(MAPPINGS, folder, file)), { from: 3, relax_column_count: true, trim: true });
  return new Map(fs.readdirSync(path.join(MAPPINGS, folder)).map((file) => [/_ (\S+) - /.exec(file)[1], read(file)]));
}

const CONCEPT_MAPS = tablesIn('codesystems');

/** Every row that has a FHIR element. */
const ROWS = [...tablesIn('segments')].flatMap(([map, rows]) =>
  rows
    .filter((row) => row[9])
    .map((row) => ({
      map,
      segment: map.slice(0, 3),
      resourceType: /\[(\w+)/.exec(map)[1],
      // TXA[Provenance] has its field numbers only as the rows' order.
      field: Number(/-(\d+)/.exec(row[1])?.[1] ?? (row[3] ? row[0] : 0)),
      type: row[3],
      condition: `${row[6]} ${row[6] ? '' : row[8]}`,
      // An extension cannot have both a value and the inner extension that this row gives it.
      element: row[16].includes('annotationType') ? 'extension.url' : row[9],
      vocabulary: row[15],
      assigned: row[14] ? undefined : (/^"([^"#]+)"$/.exec(row[16])?.[1].trim() ?? /=\s*"?([^"]+)/.exec(row[9])?.[1]),
    })),
);

const PATIENT = 'PID|1||7^^^H^MR';
const ORDER = 'ORC|NW\rOBR|1|||T1';
const RESULT = 'OBX|1|NM|R1||1';
const APPOINTMENT = `SCH||F1||||||||min|^^^202401011000^202401011100|||||||||||||||O1\rTQ1\rNTE|1||a\r${PATIENT}\rRGS\rAIS|1||S1|||min||min\rAIG|1||G1|||||||min||min\rAIL|1||W|||||min||min\rAIP|1||D1|||||min||min`;

/** The least message in which a map applies: the first whose pattern fits the map's name. */
const MESSAGES = [
  [/Appointment|^SCH|^AIS/, 'SIU^S12', APPOINTMENT],
  [/^TXA|DocumentReference/, 'MDM^T02', `${PATIENT}\rTXA|1|||||||20240101100000||||D1\rOBX|1|TX|||a\rNTE|1`],
  [/Immunization/, 'VXU^V04', `${PATIENT}\rORC|RE\rRXA|0|1|20240101||V1|1\rRXR`],
  [/MedicationAdministration/, 'RAS^O17', `${PATIENT}\rORC|RE\rRXA|0|1|20240101||V1|1`],
  [/MedicationRequest/, 'ORM^O01', `${PATIENT}\rORC|NW|P1\rTQ1\rRXO|M1|1\rRXR`],
  [/^PRT\[(Device|Obs|PractitionerRole)/, 'ORU^R01', `${PATIENT}\r${ORDER}\r${RESULT}\rPRT|||||D1|||||E1`],
  [/^TQ1/, 'OML^O21', `${PATIENT}\rORC|NW\rTQ1`],
  [/ServiceRequest|^ORC\[Prov/, 'OML^O21', `${PATIENT}\rORC|NW|P1||||||||E1\rOBR|1|||T1\rNTE|1||a`],
  [/^OBR\[Specimen/, 'ORU^R01', `${PATIENT}\r${ORDER}|||||||||||BLD`],
  [/^(OBR|ORC|OBX|SPM|NTE)/, 'ORU^R01', `${PATIENT}\r${ORDER}\r${RESULT}\rNTE|1||a\rSPM|1`],
  [/^ROL\[Enc/, 'ADT^A01', `${PATIENT}\rPV1|1|I\rROL||||D1`],
  [/GeneralPractitioner/, 'ADT^A01', `${PATIENT}\rROL|||PP|D1\rPRT||||PP|D1`],
  [/^PRT\[RelatedPerson/, 'ADT^A01', `${PATIENT}\rPRT|||||D1`],
  [/EpisodeOfCare/, 'ADT^A01', `${PATIENT}\rPV1|1|I${'|'.repeat(52)}E1\rDG1|1||C1`],
  [
    /./,
    'ADT^A01',
    `SFT\rEVN\r${PATIENT}\rPD1\rROL||||D1\rPRT||||AT|D1\rMRG\rNK1|1|Kin\rPV1|1|I\rPV2\rAL1|1||A1\rIAM|1||A2\rDG1|1||C1\rPR1|1||C2\rIN1|1|I1\rIN3\rMSA|AA|1`,
  ],
];

/** A value of each data type, which differs from field to field. */
function sample(type, n) {
  const time = `${2000 + n}0304050607`;
  const samples = {
    NM: `${n}`,
    SI: '1',
    ID: `C${n}`,
    IS: `C${n}`,
    TM: '1030',
    DT: time.slice(0, 8),
    DTM: time,
    TS: time,
    DR: `${time}^21${time.slice(2)}`,
    NR: '1^2',
    NA: '1^2^3',
    SN: '^1',
    VR: 'A^B',
    CQ: `${n}^min`,
    ED: '^AP^PDF^Base64^QUJD',
    RP: 'http://example.org/a^^AP^PDF',
    CX: `N${n}^^^H`,
    EI: `N${n}^H`,
    EIP: `P${n}&H^F${n}&H`,
    DLN: `N${n}^OH`,
    PLN: `N${n}`,
    HD: `N${n}`,
    OG: '1^2^3',
    XPN: `Family${n}^Given`,
    XCN: `N${n}^Family${n}`,
    NDL: `N${n}&Family${n}`,
    XON: `Name${n}`,
    XAD: `${n} Road^^Town`,
    XTN: `555${n}^^PH`,
    PL: `W${n}^R^B`,
    TQ: `1^^^${time}^21${time.slice(2)}`,
    RPT: 'BID',
    SPS: 'BLD',
    MSG: 'ADT^A01',
    PT: 'T',
  };
  return samples[type] ?? (/^(ST|TX|FT)$/.test(type) ? `Text ${n}` : `C${n}^Text ${n}`);
}

/** The row's own codes, and then those that its concept map translates. */
function valuesFor(row, message) {
  const type = /varies/i.test(row.type) ? message.get('OBX-2') : row.type;
  const name = row.vocabulary.replace(/[/ ]/g, '');
  const codes = (CONCEPT_MAPS.get(name) ?? []).filter((line) => line[0] && line[6]).map(([code]) => code);
  return [
    sample(type, row.field),
    ...(type === 'DTM' ? ['20240304'] : []),
    ...codes.slice(0, 6),
    ...(row.type === 'ID' ? ['D', 'AU', 'Y', 'NW', 'RSLT'] : []),
    ...(/fasting/.test(row.condition) ? ['F^^HL70916'] : []),
  ];
}

/** Makes the row's condition true, as far as it can be read. */
function meetCondition({ condition, segment, field, map }, message) {
  const own = `${segment}-${field}`;
  const text = condition
    .replaceAll('"', '')
    .replace(/\b(CX|CWE)\./g, `${own}.`)
    .replace('ORC.1', 'ORC-1')
    .replace('=', ' IS ');
  const tests =
    /([A-Z]\w\w-[\d.]+) +(?:IS )?(NOT VALUED|VALUED|(?:EQUALS|IS|IN) +(?:\((?:[^,)]+, *)*)?(?!NOT)([^\s,)]+)|(?:LST\.)?COUNT(?:>| GREATER THAN )1)/g;
  for (const [, at, test, value] of text.matchAll(tests)) {
    if (!message.count(at.slice(0, 3))) continue;
    if (test === 'NOT VALUED') message.setRaw(at, '');
    else if (test.includes('COUNT')) message.setRaw(at, `${message.getRaw(at) || 'a'}~${message.getRaw(at) || 'b'}`);
    else if (value) message.set(at, value);
    else if (!message.get(at)) message.setRaw(at, at.includes('.') ? 'V' : sampleOf(at));
  }
  if (message.get('OBX-2') === 'SN' && message.get('OBX-5.3'))
    message
      .set('OBX-5.1', '')
      .set('OBX-5.2', 1)
      .set('OBX-5.4', message.get('OBX-5.3') === '+' ? '' : 2);
  if (/Component/.test(map) && message.get('OBX-5'))
    message.setRaw('OBX-5', `${message.getRaw('OBX-5')}~${message.getRaw('OBX-5')}`);
  return message;
}

function sampleOf(at) {
  const row = ROWS.find(({ segment, field }) => `${segment}-${field}` === at);
  return sample(row?.type, row?.field ?? 1);
}

/** Paths that the guide misspells, or that R4 does not have, and what they stand for. */
const ERRATA = [
  [/\.uri\b/, '.url'],
  ['valueExtension', 'extension'],
  ['payer', 'payor'],
  ['valueSampedData', 'valueSampledData'],
  ['valuedateTime', 'valueDateTime'],
  ['coding.value', 'coding.code'],
  [/^(content\[\d\])\.(?!attachment)/, '$1.attachment.'],
  ['valueCodeableReference.concept', 'extension.valueCodeableConcept'],
];

/** The names along an element's path. A resource type in brackets is where a reference leads. */
function stepsOf(element) {
  const written = ERRATA.reduce((text, [wrong, right]) => text.replace(wrong, right), element);
  const names = written.replace(/=.*|\[\w*\]/g, '').split(/[.()]+/);
  return names.filter((name) => /^[a-z]/.test(name) && name !== 'reference');
}

/** What a bundle has at a path, as texts. The keys that we make do not count. */
function valuesAt(bundle, resourceType, steps) {
  const byUrl = new Map(bundle.entry.map(({ fullUrl, resource }) => [fullUrl, resource]));
  const child = (node, name) =>
    [node?.[name], node?.[`_${name}`], byUrl.get(node?.reference)?.[name]]
      .flat()
      .filter((value) => value !== undefined);
  const start = bundle.entry
    .map(({ resource }) => resource)
    .filter((resource) => resource.resourceType === resourceType);
  const found = steps.reduce(
    (nodes, name) => nodes.flatMap((node) => child(node, name)),
    resourceType === 'Bundle' ? [bundle] : start,
  );
  const expand = (name, value) =>
    name === 'id'
      ? undefined
      : name === 'reference'
        ? { ...byUrl.get(value), link: undefined, participant: undefined, diagnosis: undefined }
        : value;
  return found.map((value) => JSON.stringify(value, expand));
}

/** `convert` takes a message, and gives a message bundle. */
function hasEffect(row, convert) {
  const [, type, body] = MESSAGES.find(([pattern]) => pattern.test(row.map));
  const least = V2Message.parse(`MSH|^~\\&|A|H|||20240101120000+0000||${type}|1|P|2.8\r${body}`);
  const full = least.clone();
  for (const other of ROWS.filter(({ map, field }) => map === row.map && field)) {
    const at = `${other.segment}-${other.field}`;
    if (!full.get(at)) full.setRaw(at, sampleOf(at));
  }
  const own = `${row.segment}-${row.field}`;
  const steps = stepsOf(row.element);
  const read = (bundle, path = steps) => valuesAt(bundle, row.element === '$this' ? 'Bundle' : row.resourceType, path);
  const differs = (after, before) => after.some((one) => !before.includes(one)) || after.length > before.length;
  // The guide writes one URL in several ways, so its last part decides.
  const assigned = row.assigned
    ?.replace(/\.$|\/cs\.html$/, '')
    .split(/\/|extension-(?=[a-z])/)
    .at(-1)
    .toLowerCase();
  const count = (values) => values.filter((value) => value.toLowerCase().includes(`${assigned}"`)).length;

  const bare = least.clone();
  for (let field = 4; field < 10 && row.segment !== 'MSH'; field++) bare.setRaw(`${row.segment}-${field}`, '');
  const beside =
    row.field > 3
      ? least.clone().setRaw(`${row.segment}-${row.field - 1}`, sampleOf(`${row.segment}-${row.field - 1}`))
      : least;

  return [least, full, bare, beside].some((context) => {
    if (!row.field)
      return assigned
        ? count(read(convert(meetCondition(row, context.clone())))) > 0
        : read(convert(context)).length > 0;
    return valuesFor(row, meetCondition(row, context.clone())).some((value) => {
      const valued = meetCondition(row, context.clone().setRaw(own, value));
      const after = convert(valued);
      // What a row assigns may be the default too, so that only another code shows its effect.
      return (assigned && row.type === 'ID' ? ['', 'CA', 'G', 'RE'] : ['']).some((other) => {
        const before = convert(valued.clone().setRaw(own, other));
        if (!assigned) return differs(read(after), read(before));
        // Several fields may fill one extension, whose URL is then there without this field too.
        return count(read(after)) > 0 && differs(read(after, steps.slice(0, 1)), read(before, steps.slice(0, 1)));
      });
    });
  });
}

module.exports = { CONCEPT_MAPS, ROWS, hasEffect };

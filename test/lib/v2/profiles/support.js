const fs = require('node:fs');
const path = require('node:path');
const { readSettings } = require('../../../../dist/lib/settings');
const { V2Message } = require('../../../../dist/lib/v2');
const { loadProfiles } = require('../../../../dist/lib/v2/validation/profile/read/folder');
const { validationSettings } = require('../../../../dist/lib/v2/validation/settings');
const { validate } = require('../../../../dist/lib/v2/validation/validate');
const { tempDir } = require('../../../support');

function folderWith(files) {
  const folder = tempDir();
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    fs.writeFileSync(path.join(folder, name), content);
  }
  return folder;
}

const header = (type = 'ORU^R01', claim = '') => `MSH|^~\\&|||||||${type}|||2.5.1|||||||||${claim}`;

/** `check` gives the location of each error, and of each warning with a question mark. */
function load(files) {
  const { profiles, warnings } = loadProfiles(folderWith(files));
  const findings = (segments, settings = {}) => {
    const lines = segments.split(' ');
    const message = V2Message.parse((lines[0].startsWith('MSH') ? lines : [header(), ...lines]).join('\r'));
    return validate(message, readSettings(validationSettings, settings), profiles);
  };
  const check = (...given) =>
    findings(...given)
      .filter(({ severity }) => severity !== 'info')
      .map(({ severity, location }) => location + (severity === 'warning' ? '?' : ''))
      .join(' ');
  return { warnings, findings, check };
}

const field = (datatype, usage = 'RE', more = 'Max="1"') => `<Field Usage="${usage}" Datatype="${datatype}" ${more}/>`;
const TIMES = { '': 'Usage="R" Max="1"', '?': 'Usage="O" Max="1"', '*': 'Usage="O" Max="*"', '+': 'Usage="R" Max="*"' };

/** A NIST profile. `structure` is written as `PID ORDER( OBR OBX* )+`, and `fields` holds the XML within segments. */
function nist(structure, fields = {}, message = 'Type="ORU" Event="R01"') {
  const grouped = structure.replace(
    /(\w+)\(([^()]*)\)([?*+]?)/g,
    (_, name, inner, times) => `{${name}${times} ${inner} }`,
  );
  if (grouped.includes('(')) return nist(grouped, fields, message);
  const names = new Set(['MSH']);
  const parts = `MSH ${grouped}`.split(/ +/).map((token) => {
    if (token === '}') return '</Group>';
    const [, opens, name, times] = /^(\{?)(\w+)(.?)$/.exec(token);
    if (opens) return `<Group ID="${name}" Name="${name}" ${TIMES[times]}>`;
    names.add(name);
    return `<Segment Ref="${name}" ${TIMES[times]}/>`;
  });
  const component = (usage) => `<Component Usage="${usage}" Datatype="ST"/>`;
  return `<ConformanceProfile HL7Version="2.5.1">
<Messages><Message ID="M" ${message}>${parts.join('')}</Message></Messages>
<Segments>${[...names].map((name) => `<Segment ID="${name}" Name="${name}">${fields[name] ?? ''}</Segment>`).join('')}</Segments>
<Datatypes>${['ST', 'NM', 'DTM', 'varies'].map((name) => `<Datatype ID="${name}" Name="${name}"/>`).join('')}
<Datatype ID="CE" Name="CE">${component('RE').repeat(6)}</Datatype>
<Datatype ID="HD" Name="HD">${component('R')}${component('X')}</Datatype></Datatypes>
</ConformanceProfile>`;
}

const context = (section, kind, id, xml) =>
  `<ConformanceContext><${section}><${kind}><ByID ID="${id}">${xml}</ByID></${kind}></${section}></ConformanceContext>`;

module.exports = { context, field, folderWith, header, load, loadProfiles, nist };

// Writes the types that function nodes complete a bundle from, out of FHIR R4's own definitions.
// Run it when lib/fhir starts to make another kind of resource.
import fs from 'node:fs';
import path from 'node:path';
import { readJson } from '@medplum/definitions';

const root = path.resolve(import.meta.dirname, '..');
const sources = fs.readdirSync(`${root}/lib/fhir`, { recursive: true }).filter((file) => file.endsWith('.ts'));
const code = sources.map((file) => fs.readFileSync(`${root}/lib/fhir/${file}`, 'utf8')).join('');
const resources = [...new Set([...code.matchAll(/resourceType: '(\w+)'/g)].map(([, name]) => name))].sort();

const definitions = new Map(
  ['types', 'resources']
    .flatMap((part) => readJson(`fhir/r4/profiles-${part}.json`).entry)
    .map(({ resource }) => [resource.id, resource]),
);
const capitalised = (word) => word[0].toUpperCase() + word.slice(1);
const nameOf = (elementPath) => elementPath.split('.').map(capitalised).join('');
const wanted = new Set(resources);

function typeOf(element, { code }) {
  if (code === 'Resource') return 'Resource';
  if (code === 'BackboneElement' || code === 'Element') return nameOf(element.path);
  if (code === 'boolean') return code;
  if (/^(decimal|integer|\w+Int)$/.test(code)) return 'number';
  if (/^[a-z]/.test(code)) return 'string';
  wanted.add(code);
  return code;
}

const interfaces = new Map();
for (const type of wanted) {
  const { kind, snapshot } = definitions.get(type);
  interfaces.set(type, kind === 'resource' ? [`resourceType: '${type}';`] : []);
  for (const element of snapshot.element.slice(1)) {
    const [, owner, name, choice] = /^(.*)\.(\w+)(\[x\])?$/.exec(element.path);
    // Every element has these, and they are seldom wanted.
    if (
      ['modifierExtension', 'implicitRules'].includes(name) ||
      (name === 'id' && (owner !== type || kind !== 'resource'))
    )
      continue;
    const members = interfaces.get(nameOf(owner)) ?? interfaces.set(nameOf(owner), []).get(nameOf(owner));
    const types = element.contentReference
      ? [['', nameOf(element.contentReference.split('#')[1])]]
      : element.type.map((one) => [choice ? capitalised(one.code) : '', typeOf(element, one)]);
    const hint = name === 'extension' ? '' : `/** ${element.short} */ `;
    for (const [suffix, written] of types)
      members.push(`${hint}${name}${suffix}?: ${written}${element.max === '*' ? '[]' : ''};`);
  }
}

const lines = [
  '// Written by scripts/fhir-declarations.mjs from the definitions of HL7 FHIR R4, which are under CC0.',
  'declare namespace fhir {',
  `type Resource = ${resources.join(' | ')};`,
  ...[...interfaces].map(([name, members]) => `interface ${name} { ${members.join(' ')} }`),
  '}\n',
];
fs.writeFileSync(`${root}/resources/fhir/r4.d.ts`, lines.join('\n'));

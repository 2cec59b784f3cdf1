import { Hl7Error } from '../errors';
import { readSettings } from '../settings';
import { V2Message, type V2Segment } from '../v2';
import { charsetName } from '../v2/charset-names';
import { type PartDefinition, definitionsFor } from '../v2/definitions';
import { split } from '../v2/delimiters';
import { recognise } from '../v2/wire';
import { fieldsOf } from './definitions';
import { IDENTIFYING_OBSERVATION, TEXT_SEGMENTS } from './policy';
import { Pseudonyms } from './pseudonyms';
import { keepSetting, keptPaths } from './settings';
import { type Place, ValueCleaner, joinUsed, placeOf } from './values';

export interface DeidentifyOptions {
  /** Whoever has it can test guesses against the pseudonyms. */
  secret: string;
  /** Segments, fields or components to leave as they are, such as `ZLB`, `MSH-4` or `PID-3.4`. */
  keep?: string[];
}

/** Fields that say how to read the message. They stay if they have their usual form. */
const HEADER_FIELDS: Record<string, ((raw: string) => boolean) | undefined> = {
  'MSH-9': (raw) => /^\w{0,3}(\W\w{0,3}(\W(\w{3}(_\w{3})?)?)?)?\W*$/.test(raw),
  'MSH-11': (raw) => /^[A-Z](\W[A-Z]?)?$/.test(raw),
  'MSH-12': (raw) => /^2\.\d+(\.\d)?$/.test(raw),
  'MSH-18': (raw) => charsetName(raw) !== undefined,
  'MSH-20': (raw) => /^(ISO 2022-1994|2\.3)$/.test(raw),
};

interface Field {
  repetitions: string[];
  place: Place;
}

const EMPTY: Field = { repetitions: [], place: placeOf() };

/** The medical record number if one is marked, since systems list a patient's identifiers in different orders. */
function patientOf(pid: V2Segment | undefined): string {
  const numbers = pid?.getAll('3.1') ?? [];
  return numbers[pid?.getAll('3.5').indexOf('MR') ?? -1] || numbers.find(Boolean) || pid?.get('2.1') || '';
}

function fieldsIn(message: V2Message, name: string, text: string, definitions: PartDefinition[]): Field[] {
  const { field, repetition, component, subcomponent } = message.content.delimiters;
  const values = text.split(field).slice(1);
  if (name === 'MSH') values.unshift('');
  return values.map((raw, at) => {
    if (!raw) return EMPTY;
    const place = placeOf(definitions[at], `${name}-${at + 1}`, [component, subcomponent]);
    if (place.path === 'OBX-5') {
      place.datatype = values[1]?.trim() || 'ST';
      const question = values[2]?.replaceAll('_', ' ') ?? '';
      if (IDENTIFYING_OBSERVATION.test(question)) place.desc = 'Person';
      else if (/birth|dob/i.test(question)) place.desc = 'Birth';
    }
    return { repetitions: split(raw, repetition), place };
  });
}

/** A new message with only what is known to be safe. docs/reference/deidentification.md says what that cannot promise. */
export function deidentify(given: V2Message | string | Buffer, options: DeidentifyOptions): V2Message {
  if (typeof options?.secret !== 'string' || !options.secret) {
    throw new Hl7Error('BAD_SETTING', 'De-identification needs a secret');
  }
  const kept = new Set(keptPaths(readSettings({ keep: keepSetting }, { keep: options.keep?.toString() }).keep));
  const payload = recognise(given);
  const message = payload instanceof V2Message ? payload : V2Message.parse(payload);
  const { delimiters } = message.content;
  const { version } = definitionsFor(message.get('MSH-12.1').trim());
  const pseudonyms = new Pseudonyms(options.secret);
  const cleaner = new ValueCleaner(message.content, version, pseudonyms, kept);

  const segments = message.segments().map((segment) => {
    const [{ name }, text] = [segment, segment.toString()];
    const definitions = TEXT_SEGMENTS.has(name) ? [] : fieldsOf(version, name);
    const stays = definitions.length > 0 || [...kept].some((path) => path.startsWith(name));
    return { segment, name, text, fields: stays ? fieldsIn(message, name, text, definitions) : undefined };
  });
  for (const { repetitions, place } of segments.flatMap(({ fields }) => fields ?? [])) {
    for (const raw of repetitions) if (raw) cleaner.learn(raw, place);
  }

  function cleanField({ repetitions, place }: Field): string {
    if (place.path === 'MSH-2') return message.getRaw('MSH-2');
    const cleaned = repetitions.map((raw) => (HEADER_FIELDS[place.path]?.(raw) ? raw : cleaner.clean(raw, place)));
    return joinUsed(cleaned, delimiters.repetition);
  }

  cleaner.daysBack = pseudonyms.daysBack(patientOf(message.segment('PID')));
  const lines = segments.flatMap(({ segment, name, text, fields }) => {
    if (name === 'PID') cleaner.daysBack = pseudonyms.daysBack(patientOf(segment));
    if (kept.has(name) || !fields) return kept.has(name) ? `${text}\r` : [];
    const values = fields.slice(name === 'MSH' ? 1 : 0).map(cleanField);
    return `${name}${delimiters.field}${joinUsed(values, delimiters.field)}\r`;
  });
  return V2Message.parse(lines.join(''), { charset: message.content.source.charset });
}

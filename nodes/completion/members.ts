/** A signature in TypeScript, and what the member does. */
export type Member = [signature: string, description: string];

const BY_PATH: Member[] = [
  ['get(path: string): string', "The unescaped text at a path, or '' if there is none."],
  [
    'set(path: string, value: V2Value | V2Value[]): this',
    'Escapes a value and puts it at a path. An array sets repetitions.',
  ],
  ['getAll(path: string): string[]', 'The text at a path in each repetition of its field, or at each match of [*].'],
  ['paths(path: string): string[]', 'The places that a path with [*] matches, such as OBX[1]-5 and OBX[2]-5.'],
  ['getRaw(path: string): string', 'The text at a path as it is written, with its escape sequences.'],
  ['setRaw(path: string, raw: string): this', 'Puts text at a path without escaping, so that ^ makes components.'],
  ['getDate(path: string): Date | undefined', "The date at a path. A time with no offset takes MSH-7's, or is local."],
  [
    "setDate(path: string, date: Date, precision?: 'day' | 'minute' | 'second' | 'millisecond'): this",
    'Writes a date in local time.',
  ],
  ['isNull(path: string): boolean', 'Whether the path holds the explicit null, "".'],
];

const GROUP_PATH: Member = ['groupPath: string', 'Where it lies, such as /PATIENT_RESULT[1]/ORDER_OBSERVATION[2].'];

export const SEGMENT_MEMBERS: Member[] = [
  ...BY_PATH,
  ['count(path: string): number', 'How many repetitions a field has.'],
  ['remove(path: string): this', 'Takes out a repetition, or empties a field or component.'],
  ['name: string', "The segment's name, such as OBX."],
  GROUP_PATH,
  ['toString(): string', 'The segment as it is written.'],
  ['toJSON(): any', 'The segment as plain data.'],
];

/** What a message and a group have in common. */
const OF_SEGMENTS: Member[] = [
  ...BY_PATH,
  ['count(path: string): number', 'How many segments of a name there are, or how many repetitions a field has.'],
  ['remove(target: V2Part): this', 'Removes a group, a segment, all of a name or a repetition, or empties a field.'],
  ['segments(name?: string): V2Segment[]', 'The segments of one name, or all, in order.'],
  ['ownSegments(name?: string): V2Segment[]', 'The segments that are in no inner group.'],
  ['segment(path: string): V2Segment | undefined', 'One segment, such as PID or OBX[3].'],
  [
    'groups(name?: string): V2Group[]',
    'The groups of a name, such as ORDER_OBSERVATION, or that a segment such as OBR leads.',
  ],
  [
    'addSegment(segment: string | V2Segment, position?: V2Position): V2Segment',
    'Adds a segment, given as its name or raw text. By default it ends a message, and takes its place in a group.',
  ],
  [
    'addGroup(group: string | string[] | V2Group, position?: V2Position): V2Group',
    'Adds a copy of a group, or segments given as raw text.',
  ],
  [
    'move(part: V2Part, position?: V2Position): this',
    'Moves a segment or group here: after a part, { before: part }, or to its place.',
  ],
  [
    'sort(name: string, by: string | ((a: V2Group, b: V2Group) => number)): this',
    'Sorts groups within their parents, by the value at a path or by a comparison.',
  ],
];

export const GROUP_MEMBERS: Member[] = [
  ...OF_SEGMENTS,
  ['name: string', "The group's name, such as ORDER_OBSERVATION."],
  GROUP_PATH,
  ['toString(): string', 'Its segments as they are written.'],
  ['toJSON(): any', 'Its segments as plain data.'],
];

export const MESSAGE_MEMBERS: Member[] = [
  ...OF_SEGMENTS,
  ['clone(): V2Message', 'A copy that can be edited on its own.'],
  ['charset: string', 'The character set that toBuffer writes. Setting MSH-18 changes it.'],
  ['toString(): string', 'The message as text.'],
  ['toBuffer(): Buffer', 'The message as bytes.'],
  ['toJSON(): any', 'The message as plain data.'],
  ['toXml(): string', 'The message in v2.xml.'],
];

export const V3_MEMBERS: Member[] = [
  ['get(path: string): string', "The text at a path such as sender/device/id/@root, or '' if there is none."],
  ['set(path: string, value: string | number | boolean): this', 'Escapes a value and puts it at a path.'],
  ['interactionId: string', 'Such as PRPA_IN201301UV02.'],
  ['toString(): string', 'The XML.'],
  ['toBuffer(): Buffer', 'The XML as bytes.'],
  ['toJSON(): any', 'The root element as { name, attributes, children }, which can be edited and passed on.'],
];

const FACTS: Member[] = [
  ['id?: number', "The message's number in the store."],
  ['link?: string', 'The link that it came on.'],
  ['version?: string', 'The HL7 version, such as 2.5.1.'],
  ['type?: string', 'The message type, such as ADT, or the v3 interaction.'],
  ['event?: string', 'The trigger event, such as A01.'],
  ['controlId?: string', 'MSH-10, or the v3 id.'],
  ['sender?: string', 'The sending application and facility, or the v3 sender device.'],
  ['remote?: string', "The peer's address."],
  ['key?: string', 'The same in every delivery and retry of this message. Use it for upserts and idempotency headers.'],
  ["outcome?: 'delivered' | 'filtered' | 'retry' | 'failed'", 'Set this for an outcome node that reads it.'],
  ['duplicate?: boolean', 'After a queue out node: true if the message had been queued before.'],
  ['redelivered?: boolean', 'True if the flow may have seen this message before a crash or redeploy.'],
  ['warnings?: string[]', 'What was odd about the message, though it could be read.'],
  ['error?: { code: string; text: string }', 'Why the message failed. An ack node turns it into a NAK.'],
  ['findings?: Hl7Finding[]', "A validator's remarks. An ack node turns them into ERR segments."],
];

export function memberName([signature]: Member): string {
  return signature.replace(/\W.*/, '');
}

function body(members: Member[]): string {
  return members.map(([signature, description]) => `/** ${description} */ ${signature};`).join('\n');
}

export const DECLARATIONS = `
type V2Value = string | number | boolean | Date | null;
type V2Part = string | V2Segment | V2Group;
type V2Position = V2Part | { before: V2Part };
/** An HL7 v2 message. Paths look like PID-5.1, PID-3[2].1 or OBX[3]-5, and count from 1. */
interface V2Message { ${body(MESSAGE_MEMBERS)} }
/** One segment of an HL7 v2 message. Paths start at the field, as in 5.1. */
interface V2Segment { ${body(SEGMENT_MEMBERS)} }
/** Segments that belong together, such as a result with its notes. Paths count within it. */
interface V2Group { ${body(GROUP_MEMBERS)} }
/** An HL7 v3 message. */
interface V3Message { ${body(V3_MEMBERS)} [other: string]: any; }
interface Hl7Finding {
  severity: 'error' | 'warning' | 'info'; text: string; location: string; code?: string; [other: string]: any;
}
interface Hl7Facts { ${body(FACTS)} [other: string]: any; }
interface NodeMessage { /** Plain facts about the HL7 message in the payload. */ hl7?: Hl7Facts; }
`;

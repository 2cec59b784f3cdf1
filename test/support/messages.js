// Invented messages, and reading them without any code of lib/.

/** An ORU^R01. `fields` sets MSH fields by number. */
function oru(id, { sender = 'LAB', patient = '100045', body = '', ...fields } = {}) {
  const msh = ['MSH', '^~\\&', sender, 'NORTH', 'EHR', 'SOUTH', '20260102030405', '', 'ORU^R01', id, 'P', '2.5'];
  for (const [number, value] of Object.entries(fields)) msh[number - 1] = value;
  return `${Array.from(msh).join('|')}\rPID|1||${patient}^^^NORTH^MR||TESTER^ALEX\rOBX|1|NM|2345-7^Glucose^LN||92\r${body}`;
}

let acks = 0;

/** `msa` is what follows `MSA|`, and `tail` what follows MSH-12. */
function ack(msa, tail = '') {
  return `MSH|^~\\&|EHR|SOUTH|LAB|NORTH|20260102030406||ACK^R01|A${++acks}|P|2.5${tail}\rMSA|${msa}\r`;
}

/** A field, such as `MSA-1`, of the first segment of its name. */
function field(text, path) {
  const [name, number] = path.split('-');
  const fields = String(text)
    .split('\r')
    .find((line) => line.startsWith(name))
    ?.split('|');
  return fields?.[name === 'MSH' ? number - 1 : number] ?? '';
}

/** MSA-1, -2, -4 and -5, as in `AA|7||D`. The free text of MSA-3 is left out. */
function msaOf(text) {
  return [1, 2, 4, 5]
    .map((number) => field(text, `MSA-${number}`))
    .join('|')
    .replace(/\|+$/, '');
}

const party = (role, code, device) =>
  `<${role} typeCode="${code}"><device classCode="DEV" determinerCode="INSTANCE"><id root="${device}"/></device></${role}>`;

/** A v3 message from device 2.999.1, or with `back` to it. */
function v3(name, id, { acceptAck = 'AL', sequence, back = false, from = '2.999.1', rest = '' } = {}) {
  const [sender, receiver] = back ? ['2.999.2', from] : [from, '2.999.2'];
  return (
    `<${name} xmlns="urn:hl7-org:v3" ITSVersion="XML_1.0"><id root="2.999.9" extension="${id}"/>` +
    `<creationTime value="20260102030405"/><interactionId root="2.16.840.1.113883.1.6" extension="${name}"/>` +
    `<processingCode code="P"/><processingModeCode code="T"/><acceptAckCode code="${acceptAck}"/>` +
    (sequence === undefined ? '' : `<sequenceNumber value="${sequence}"/>`) +
    `${party('receiver', 'RCV', receiver)}${party('sender', 'SND', sender)}${rest}</${name}>`
  );
}

function newPatient(id, options) {
  return v3('PRPA_IN201301UV02', id, { ...options, rest: '<controlActProcess classCode="CACT" moodCode="EVN"/>' });
}

/** Acknowledges the v3 message `target`. `inner` goes before the target, as a sequence number does. */
function v3Ack(number, code, target, { inner = '', acceptAck = 'NE', back = true } = {}) {
  const id = /<(?:\w+:)?id [^>]*\/>/.exec(target)[0];
  const rest = `<acknowledgement><typeCode code="${code}"/>${inner}<targetMessage>${id}</targetMessage></acknowledgement>`;
  return v3(`MCCI_IN${number}UV01`, `A${++acks}`, { acceptAck, back, rest });
}

/** The interaction's number, the acknowledgement's code and its target's extension, as in `000006 CA m1`. */
function v3Summary(text) {
  const parts = [
    /<(?:\w+:)?\w{4}_IN(\d{6})/,
    /<typeCode code="(\w+)"/,
    /<targetMessage>\s*<id [^>]*extension="([^"]*)"/,
  ];
  return parts.flatMap((pattern) => pattern.exec(text)?.[1] ?? []).join(' ');
}

module.exports = { oru, ack, field, msaOf, v3, newPatient, v3Ack, v3Summary };

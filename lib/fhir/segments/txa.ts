import type { Attachment, DocumentReference, Reference } from '@medplum/fhirtypes';
import { alternateCodes, codeOf, concept } from '../datatypes/cwe';
import { dateTime, hasTime, instant } from '../datatypes/dtm';
import { ed, rp, textAttachment } from '../datatypes/ed';
import { ei } from '../datatypes/ei';
import { practitioner } from '../datatypes/xcn';
import { ABSENT, type Extended, fixedConcept, list, terminology } from '../elements';
import type { Entry } from '../entries';
import type { Segment } from '../field';
import type { Block } from '../outline';
import { isUsable } from '../patient-identity';
import { addProvenance } from '../provenance';
import type { Subject } from '../subject';
import { DOCUMENT_AVAILABILITY, DOCUMENT_STATUS } from '../vocabulary';
import { noteAttachment } from './nte';
import { addObservation } from './obx';

const TEXT_TYPES = ['TX', 'FT', 'ST'];
const CONTENT_TYPES = [...TEXT_TYPES, 'ED', 'RP'];
const RELATIONS = new Map<string, 'appends' | 'replaces'>([
  ['T05', 'appends'],
  ['T06', 'appends'],
  ['T09', 'replaces'],
  ['T10', 'replaces'],
]);
const DATE_WITHOUT_TIME = 'http://hl7.org/fhir/6.0/StructureDefinition/extension-date';
const RECIPIENT = [fixedConcept(terminology('v3-ParticipationType'), 'IRCP')];

const typeOf = ({ lead }: Block) => lead.peek(2) ?? 'TX';

/** Senders write a text as one OBX for each line, so all the text makes one attachment. */
function attachments(blocks: Block[]): Attachment[] {
  const lines: string[] = [];
  const files: Attachment[] = [];
  for (const block of blocks) {
    block.lead.ignore(1, 2);
    if (TEXT_TYPES.includes(typeOf(block))) lines.push(block.lead.lines(5) ?? '');
    else files.push(...block.lead.each(5, typeOf(block) === 'ED' ? ed : rp));
  }
  const text = lines.join('\n');
  return list(text.trim() ? textAttachment(text) : undefined, files);
}

function addEdits(txa: Segment, target: Reference): void {
  txa.each(8, (edited) =>
    addProvenance(txa.conversion, instant(edited), () => ({
      target: [target],
      reason: [{ text: txa.field(21).text }],
      agent: list(txa.each(23, practitioner), txa.each(9, practitioner)).map((who) => ({ role: RECIPIENT, who })),
    })),
  );
}

/** `observations` are the OBX segments that follow TXA. Those that hold no text or file stay observations. */
export function addDocument(
  { lead: txa, notes }: Block,
  observations: Block[],
  subject: Subject,
  orders: Reference[],
): Entry {
  const { conversion } = txa;
  txa.ignore(1);
  const parts = observations.filter((block) => CONTENT_TYPES.includes(typeOf(block)));
  const body = attachments(parts);
  const remarks = list(...[...notes, ...parts.flatMap((block) => block.notes)].map(noteAttachment));
  const [availability] = codeOf(txa.field(19), DOCUMENT_AVAILABILITY);
  const status = conversion.event === 'T11' ? 'entered-in-error' : (availability ?? 'current');
  const [written, masterIdentifier] = [dateTime(txa.field(6)), ei(txa.field(12), undefined, 'TXA-12')];
  const relation = RELATIONS.get(conversion.event);
  const parent = relation && ei(txa.field(13), undefined, 'TXA-12');
  const presentation = { _contentType: alternateCodes(txa.field(3), 191) };
  const document: Extended<DocumentReference> = {
    resourceType: 'DocumentReference',
    extension: hasTime(written) ? undefined : [{ url: DATE_WITHOUT_TIME, valueDate: written }],
    masterIdentifier,
    identifier: [{ value: txa.field(16).text }],
    status,
    _status: txa.peek(19) === 'AV' ? undefined : alternateCodes(txa.field(19), DOCUMENT_AVAILABILITY.table),
    docStatus: codeOf(txa.field(17), DOCUMENT_STATUS)[0],
    _docStatus: alternateCodes(txa.field(17), DOCUMENT_STATUS.table),
    type: concept(txa.field(2), { table: 270 }),
    subject: subject.patient?.reference,
    date: hasTime(written) ? written : undefined,
    author: txa.each(9, practitioner),
    authenticator: practitioner(txa.field(10)),
    relatesTo: parent && [{ code: relation, target: { type: 'DocumentReference', identifier: parent } }],
    description: txa.lines(25),
    securityLabel: list(concept(txa.field(18), { table: 272 })),
    content: [...(body.length > 0 ? body : [ABSENT]).map((file) => ({ ...file, ...presentation })), ...remarks].map(
      (attachment) => ({ attachment }),
    ),
  };
  // A notice of a change has no content, so an update would erase the document. That is right only if it is withdrawn.
  const keepsContent = body.length === 0 && status === 'current';
  if (keepsContent)
    conversion.report(
      'warning',
      'MISSING_VALUE',
      txa.path,
      'comes without content, so a document that the server has is left as it is',
    );
  const identity = [[masterIdentifier?.value, txa.peek(16)].find(isUsable) ?? conversion.messageKey];
  const entry = subject.add(document, identity, keepsContent ? 'create' : 'update');
  const others = observations.filter((block) => !CONTENT_TYPES.includes(typeOf(block)));
  const related = [...orders, ...others.map((block) => addObservation(block, subject, entry).reference)];
  document.context = { encounter: list(subject.encounter?.reference), related };
  addEdits(txa, entry.reference);
  return entry;
}

// Joins the segments of one order into a request, a report or a dose, with their specimens and observations.
import type { DiagnosticReport, MedicationRequest, Reference, ServiceRequest, Specimen } from '@medplum/fhirtypes';
import { list } from './elements';
import { type Entry, type Identity, keyIdentifier, keyOf } from './entries';
import type { Segment } from './field';
import type { Block, Blocks } from './outline';
import { isUsable } from './patient-identity';
import { addCondition } from './segments/dg1';
import { annotations, noteExtensions } from './segments/nte';
import { describesSpecimen, diagnosticReport, serviceRequest, specimenOfOrder } from './segments/obr';
import { type Owner, addObservation } from './segments/obx';
import { Order, addOrderProvenance } from './segments/orc';
import { addImmunization, addMedicationAdministration } from './segments/rxa';
import { medicationRequest } from './segments/rxo';
import { specimen } from './segments/spm';
import type { Subject } from './subject';

const RESULT_TYPES = ['ORU', 'OUL', 'ORF'];
/** The types of OBX-29 for what was asked with the order. */
const ORDER_QUESTIONS = ['QST', 'SCI'];

const notesOf = ({ blocks }: Order) => blocks.named('ORC', 'OBR', 'RXO', 'RXA', 'RXR').flatMap(({ notes }) => notes);
const codeIn = (segment: Segment | undefined, field: number) => segment?.peek(field) ?? segment?.field(field).peek();

/** `ownerKey` identifies a specimen that has no number. */
export function addSpecimen(
  block: Block,
  subject: Subject,
  ownerKey: string,
  fromOrder?: Partial<Specimen>,
): Entry<Specimen> {
  const spm = block.lead;
  const resource = specimen(spm, { resourceType: 'Specimen', subject: subject.patient?.reference, ...fromOrder });
  resource.note = list(resource.note, annotations(block.notes));
  const number = [spm.field(2).at(2), spm.field(2).at(1)].map((id) => id.at(1).peek()).find(isUsable);
  return subject.addOnce(resource, number ? [number, spm.peek(4)] : [ownerKey, spm.peek(1), spm.peek(4)], 'update');
}

/** A specimen that several orders share has its observations added once. */
export function addSpecimensObservations(block: Block, subject: Subject, entry: Entry<Specimen>): void {
  for (const observation of block.observations.splice(0)) {
    addObservation(observation, subject, entry).resource.focus = [entry.reference];
  }
}

function addSpecimens(order: Order, subject: Subject, ownerKey: string): Reference<Specimen>[] {
  const { obr } = order;
  const blocks = order.blocks.named('SPM');
  const fromOrder = obr && (blocks.length > 0 || describesSpecimen(obr)) ? specimenOfOrder(order, obr) : undefined;
  if (fromOrder && blocks.length === 0) {
    return [
      subject.add({ resourceType: 'Specimen', subject: subject.patient?.reference, ...fromOrder }, [ownerKey])
        .reference,
    ];
  }
  return blocks.map((block) => {
    const entry = addSpecimen(block, subject, ownerKey, fromOrder);
    addSpecimensObservations(block, subject, entry);
    return entry.reference;
  });
}

/**
 * Senders give several tests one number, so an order is known by both. It also gets a key from the number alone, which
 * is all that a cancellation may have.
 */
function addRequest<T extends ServiceRequest | MedicationRequest>(
  resource: T,
  order: Order,
  subject: Subject,
  otherwise?: string,
): Entry<T> {
  const code = codeIn(order.obr, 4) ?? codeIn(order.blocks.first('RXO'), 1);
  const number = order.number ?? otherwise ?? subject.conversion.messageKey;
  if (code && order.number && subject.conversion.site.bundleType === 'transaction') {
    resource.identifier?.push(keyIdentifier(keyOf([resource.resourceType, ...subject.identify([number])])));
  }
  // A result or a document says less of its order than the order did.
  const isOrder = !otherwise && subject.conversion.type !== 'MDM';
  const entry = subject.add(resource, list(number, code), isOrder ? 'update' : 'create');
  resource.reasonReference = order.blocks.named('DG1').map(({ lead }) => addCondition(lead, subject, entry.key));
  return entry;
}

function reportIdentity(order: Order, obr: Segment): Identity {
  const { filler, placer } = order;
  const { sender, messageKey } = obr.conversion;
  // A culture's susceptibility reports differ only in the isolate that is their parent.
  const test = [codeIn(obr, 4), obr.field(26).at(1).at(1).peek(), obr.field(26).at(2).peek()];
  if (isUsable(filler?.value)) return [filler.system ?? sender, filler.value, ...test];
  // A standing order has one placer number for all its reports.
  const placed = isUsable(placer?.value) ? placer.value : undefined;
  return [sender, placed, obr.peek(7) ?? (placed ? undefined : messageKey), ...test];
}

function addReport(order: Order, obr: Segment, subject: Subject): Entry<DiagnosticReport> {
  const report = diagnosticReport(order, obr, subject);
  const entry = subject.add(report, reportIdentity(order, obr));
  report.extension = list(report.extension, noteExtensions('DiagnosticReport', notesOf(order)));
  const hasRequest = order.orc || obr.has(16) || order.blocks.first('DG1');
  const request = hasRequest ? addRequest(serviceRequest(order, subject), order, subject, entry.key) : undefined;
  report.basedOn = list(request?.reference);

  const own = order.blocks.named('OBX');
  // Some senders put SPM before the results, which the structure then takes for remarks on the specimen.
  const misplaced = own.length > 0 ? [] : order.blocks.named('SPM').flatMap((block) => block.observations.splice(0));
  const owner: Owner = { key: entry.key, observedAt: report.effectiveDateTime ?? report.effectivePeriod?.start };
  report.result = [];
  for (const block of [...own, ...misplaced]) {
    const { reference } = addObservation(block, subject, owner);
    const isQuestion = request && ORDER_QUESTIONS.includes(block.lead.peek(29) ?? '');
    (isQuestion ? (request.resource.supportingInfo ??= []) : report.result).push(reference);
  }
  report.specimen = addSpecimens(order, subject, entry.key);
  return entry;
}

export function addOrder(blocks: Blocks, lead: Segment, subject: Subject): Entry {
  const order = new Order(blocks, lead);
  const { type } = subject.conversion;
  if (order.obr && RESULT_TYPES.includes(type)) return addReport(order, order.obr, subject);

  const [rxa, rxo] = [blocks.first('RXA'), blocks.first('RXO')];
  const observe = (owner: Owner) => blocks.named('OBX').map((block) => addObservation(block, subject, owner));
  if (rxa) {
    const dose = /^VX/.test(type)
      ? addImmunization(rxa, order, subject)
      : addMedicationAdministration(rxa, order, subject);
    dose.resource.note = annotations(notesOf(order));
    for (const { resource } of observe(dose)) resource.partOf = [dose.reference];
    return dose;
  }

  const request = addRequest(
    rxo ? medicationRequest(rxo, order, subject) : serviceRequest(order, subject),
    order,
    subject,
  );
  const { resource } = request;
  resource.note = list(resource.note, annotations(notesOf(order)));
  const answers = observe(request).map(({ reference }) => reference);
  if (resource.resourceType === 'MedicationRequest') resource.supportingInformation = answers;
  else Object.assign(resource, { supportingInfo: answers, specimen: addSpecimens(order, subject, request.key) });
  addOrderProvenance(order, request.reference);
  return request;
}

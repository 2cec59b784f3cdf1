import type { DiagnosticReport, Reference, ServiceRequest, Specimen } from '@medplum/fhirtypes';
import { codeOf, codedText, concept } from '../datatypes/cwe';
import { dateTime, instant, period } from '../datatypes/dtm';
import { ei } from '../datatypes/ei';
import { cq } from '../datatypes/nm';
import { ndl, practitioner } from '../datatypes/xcn';
import { ABSENT, type Extended, extension, fixedConcept, list, r5Extension, terminology } from '../elements';
import type { Segment } from '../field';
import type { Subject } from '../subject';
import { ORDER_TYPE, PRIORITY, REPORT_STATUS } from '../vocabulary';
import type { Order } from './orc';
import { withRole } from './prt';

/** HL7's table 0916, which says whether the patient was fasting. */
const FASTING = { table: 916 };
const isFastingStatus = (obr: Segment) => obr.field(13).at(3).peek() === 'HL70916';

function requestDetails(obr: Segment): Partial<ServiceRequest> {
  obr.ignore(1);
  const code = concept(obr.field(4));
  const parents = obr.has(50)
    ? []
    : list(ei(obr.field(29).at(1), 'PLAC', 'ORC-2'), ei(obr.field(29).at(2), 'FILL', 'ORC-3'));
  const clinicalInformation = isFastingStatus(obr) ? [] : obr.each(13, concept);
  return {
    extension: clinicalInformation.map((valueCodeableConcept) =>
      r5Extension('ServiceRequest.supportingInfo', { extension: [{ url: 'concept', valueCodeableConcept }] }),
    ),
    basedOn: parents.map((identifier) => ({ type: 'ServiceRequest', identifier })),
    code,
    orderDetail: code && list(obr.each(46, concept), obr.each(47, concept)),
    reasonCode: obr.each(31, concept),
  };
}

export function serviceRequest(order: Order, subject: Subject): Extended<ServiceRequest> {
  const { obr, timing, groupNumbers, requester, callbackNumbers } = order;
  const callsRequester = requester && obr?.has(17);
  const details = obr ? requestDetails(obr) : {};
  const priorityField = timing && !timing.priority.isEmpty ? timing.priority : obr?.field(5);
  const [priority, _priority] = priorityField ? codeOf(priorityField, PRIORITY) : [];
  const isReflex = obr?.peek(11) === 'G';
  if (isReflex) obr.ignore(11);
  return {
    resourceType: 'ServiceRequest',
    meta: order.meta,
    identifier: list(order.identifiers, groupNumbers.filler, order.alternateNumbers),
    requisition: groupNumbers.placer,
    ...order.status,
    intent: isReflex ? 'reflex-order' : 'order',
    priority,
    _priority,
    ...details,
    extension: list(
      order.businessEvent,
      extension('request-statusReason', { valueCodeableConcept: concept(order.field(16)) }),
      callsRequester ? undefined : callbackNumbers,
      details.extension,
    ),
    quantityQuantity: timing?.quantity,
    subject: subject.reference,
    encounter: subject.encounter?.reference,
    occurrenceTiming: timing?.timing,
    occurrenceDateTime: obr && !timing?.timing ? dateTime(obr.field(6)) : undefined,
    authoredOn: order.authoredOn,
    requester: callsRequester ? { extension: callbackNumbers, ...requester } : requester,
    locationCode: list(concept(order.field(29), ORDER_TYPE)),
    note: timing?.text ? [{ text: timing.text }] : [],
  };
}

function performers(obr: Segment, field: number, code: string): Reference<never>[] {
  const valueCodeableConcept = fixedConcept(terminology('v3-ParticipationType'), code);
  const job = [extension('event-performerFunction', { valueCodeableConcept })];
  return obr.each(field, ndl).map(({ reference }) => ({ extension: job, reference }));
}

export function diagnosticReport(order: Order, obr: Segment, subject: Subject): Extended<DiagnosticReport> {
  obr.ignore(1);
  const [status, _status] = codeOf(obr.field(25), REPORT_STATUS);
  const observed = period(obr.field(7), obr.field(8));
  const { groupNumbers, participations } = order;
  return {
    resourceType: 'DiagnosticReport',
    meta: order.meta,
    extension: [extension('event-statusReason', { valueCodeableConcept: concept(order.field(16)) })],
    identifier: list(order.identifiers, groupNumbers.placer, groupNumbers.filler),
    status: status ?? 'unknown',
    _status,
    category: list(concept(obr.field(24), { table: 74 })),
    code: concept(obr.field(4)) ?? obr.missing(4, ABSENT),
    subject: subject.patient?.reference,
    encounter: subject.encounter?.reference,
    ...(observed?.end ? { effectivePeriod: observed } : { effectiveDateTime: observed?.start }),
    issued: instant(obr.field(22)),
    performer: list(
      withRole(participations, 'ARI', 'TN', 'TR'),
      performers(obr, 34, 'SPRF'),
      performers(obr, 35, 'TRANS'),
    ),
    resultsInterpreter: list(obr.each(32, ndl), withRole(participations, 'PRI')),
  };
}

/** A time of observation alone does not show that there is a specimen: an X-ray has one too. */
export function describesSpecimen(obr: Segment): boolean {
  return [9, 10, 14, 15, 39].some((field) => obr.has(field)) || isFastingStatus(obr);
}

export function specimenOfOrder(order: Order, obr: Segment): Omit<Specimen, 'resourceType'> {
  const source = obr.field(15);
  const collected = period(obr.field(7), obr.field(8));
  return {
    type: concept(source.at(1), { table: 487 }),
    receivedTime: dateTime(obr.field(14)),
    collection: {
      collector: practitioner(obr.field(10)) ?? withRole(order.participations, 'SC')[0],
      ...(collected?.end ? { collectedPeriod: collected } : { collectedDateTime: collected?.start }),
      quantity: cq(obr.field(9)),
      bodySite: concept(source.at(4), { table: 163 }),
      fastingStatusCodeableConcept: isFastingStatus(obr) ? concept(obr.field(13), FASTING) : undefined,
    },
    container: [{ additiveCodeableConcept: concept(source.at(2), { table: 371 }) }],
    condition: list(concept(source.at(6), { table: 493 })),
    note: list(source.at(3).text, obr.each(39, codedText)).map((text) => ({ text })),
  };
}

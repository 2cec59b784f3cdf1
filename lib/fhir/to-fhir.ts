import { type Finding, Hl7Error } from '../errors';
import { V2Message } from '../v2';
import { splitBatch } from '../v2/batch';
import { recognise } from '../v2/wire';
import { Conversion } from './conversion';
import { dateTime, hasTime } from './datatypes/dtm';
import { messageEntry, transactionEntry } from './entries';
import type { Segment } from './field';
import { Blocks, outline, readSegments } from './outline';
import { addPatientsSegments } from './patients';
import { addEvent } from './segments/evn';
import { addMessageHeader } from './segments/msh';
import { addAppointment } from './segments/sch';
import { type Site, readSite } from './site';
import type { FhirBundle, FhirOptions } from './types';

/** The events of the guide's message structures, with A03 and A40. Old senders leave out a type's only event. */
const COVERED =
  /^(?:ADT\^A(?:0[1-9]|1[0-47]|28|31|40)|ORU\^(?:R01)?|ORM\^(?:O01)?|OML\^O21|MDM\^T(?:0\d|1[01])|SIU\^S(?:1[2-9]|2[0-467])|VXU\^(?:V04)?)$/;
/** These only steer the exchange. */
const EXCHANGE_FIELDS = [10, 12, 13, 14, 15, 16, 18, 20, 21];

export function readMessage(input: unknown): V2Message {
  const given = recognise(input);
  if (given instanceof V2Message) return given;
  if (splitBatch(given))
    throw new Hl7Error('UNEXPECTED_BATCH', 'The payload is a batch; split it with a message node first');
  return V2Message.parse(given);
}

function addResources(conversion: Conversion, segments: Segment[], msh: Segment): void {
  const outlines = outline(segments, conversion.type);
  const all = new Blocks(outlines.flatMap(({ own }) => own.all));
  const header = conversion.site.bundleType === 'message' ? addMessageHeader(msh, all) : undefined;
  const patients = outlines.map((patient) => addPatientsSegments(patient, conversion));
  const [first, ...others] = patients.map(({ subject }) => subject);
  const [sch, evn] = [all.first('SCH'), all.first('EVN')];
  const focus =
    sch && first ? [addAppointment(sch, all, [first, ...others])] : patients.flatMap((patient) => patient.focus);
  const references = [...new Set(focus)].map(({ reference }) => reference);
  if (header) header.resource.focus = references;
  if (evn && (header || references.length > 0)) addEvent(evn, msh, header ? [header.reference] : references);
  if (!first?.patient && focus.length > 0)
    conversion.report('warning', 'MISSING_VALUE', 'PID', 'is missing, so the resources name no patient');
}

/** For a caller that converts many messages with the same options. */
export function convert(message: V2Message, site: Site): { bundle: FhirBundle; findings: Finding[] } {
  const conversion = new Conversion(message, site);
  const { entries, findings } = conversion;
  const segments = readSegments(conversion);
  const msh = segments[0] as Segment;
  if (!COVERED.test(`${conversion.type}^${conversion.event}`)) {
    conversion.report(
      'warning',
      'NOT_COVERED',
      'MSH-9',
      'names a message that the guide does not map, so only its common segments are converted',
    );
  }
  const sentAt = dateTime(msh.field(7));
  conversion.sentAt = hasTime(sentAt) ? sentAt : undefined;
  addResources(conversion, segments, msh);
  if (entries.size === 0) {
    throw new Hl7Error(
      'NOTHING_TO_CONVERT',
      'The message has no patient, visit, order, result, document or appointment',
    );
  }

  const isMessage = site.bundleType === 'message';
  // A transaction has no header, so all of MSH only steers the exchange.
  msh.ignore(...EXCHANGE_FIELDS);
  for (const segment of segments.slice(isMessage ? 0 : 1)) segment.reportUnused();
  const controlId = msh.field(10).text;
  const bundle: FhirBundle = {
    resourceType: 'Bundle',
    ...(controlId && { identifier: { value: controlId } }),
    type: site.bundleType,
    ...(conversion.sentAt && { timestamp: conversion.sentAt }),
    entry: entries.all().map(isMessage ? messageEntry : transactionEntry),
  };
  return { bundle, findings };
}

function asLines(systems: Record<string, string> = {}): string {
  return Object.entries(systems)
    .map(([name, uri]) => `${name} = ${uri}`)
    .join('\n');
}

/** Converts one HL7 v2 message to a FHIR R4 Bundle. The same message and options give the same bundle. */
export function toFhir(message: V2Message | string | Buffer, options: FhirOptions = {}): FhirBundle {
  const { codeMap, identifierSystems, codeSystems } = options;
  const settings = { ...options, identifierSystems: asLines(identifierSystems), codeSystems: asLines(codeSystems) };
  const { bundle, findings } = convert(readMessage(message), readSite(settings, codeMap && ((key) => codeMap[key])));
  for (const finding of findings) options.onFinding?.(finding);
  return bundle;
}

// Joins the segments of one patient: who they are, the visit, and all that is about them.
import type { Conversion } from './conversion';
import { list } from './elements';
import type { Entry, Identity } from './entries';
import { addOrder, addSpecimen, addSpecimensObservations } from './orders';
import type { Blocks, PatientOutline } from './outline';
import { isUsable } from './patient-identity';
import { addAdverseReaction, addAllergy } from './segments/al1';
import { addDiagnosis } from './segments/dg1';
import { addInsurance } from './segments/in1';
import { furtherIdentifiers } from './segments/in2';
import { addMerge } from './segments/mrg';
import { addNextOfKin } from './segments/nk1';
import { addObservation } from './segments/obx';
import { addDemographics } from './segments/pd1';
import { addPatient } from './segments/pid';
import { addProcedure } from './segments/pr1';
import { addPatientsParticipants, addVisitsParticipants } from './segments/prt';
import { addVisit } from './segments/pv1';
import { addVisitDetails } from './segments/pv2';
import { addDocument } from './segments/txa';
import { Subject } from './subject';

const participationsOf = (own: Blocks, ...names: string[]) =>
  own.named(...names).flatMap((block) => block.participations);
const leads = (own: Blocks, name: string) => own.named(name).map(({ lead }) => lead);

/** A visit with no number is that of the account, or of the order, document or appointment that the message is about. */
function visitIdentity({ own, orders: [order] }: PatientOutline, conversion: Conversion): Identity {
  const numbers = [
    own.first('PID')?.peek(18),
    own.first('TXA')?.peek(12),
    own.first('SCH')?.peek(2),
    own.first('SCH')?.peek(1),
    ...[2, 3].flatMap((field) => [order?.first('ORC')?.peek(field), order?.first('OBR')?.peek(field)]),
  ];
  const at = numbers.findIndex(isUsable);
  return at < 0 ? [conversion.messageKey] : [at === 0 ? 'account' : 'occasion', numbers[at]];
}

function addSubject(outline: PatientOutline, conversion: Conversion): Subject {
  const { own } = outline;
  const [pid, pd1, pv1, pv2] = ['PID', 'PD1', 'PV1', 'PV2'].map((name) => own.first(name));
  const subject = pid ? addPatient(pid) : new Subject(conversion);
  const { patient } = subject;
  if (patient) {
    const further = own.named('IN2', 'DB1', 'GT1').flatMap(({ lead }) => furtherIdentifiers(lead));
    patient.resource.identifier = list(patient.resource.identifier, further);
    if (pd1) addDemographics(pd1, subject, patient.resource);
    for (const nk1 of leads(own, 'NK1')) addNextOfKin(nk1, subject, patient.resource);
    addPatientsParticipants(participationsOf(own, 'PID', 'PD1'), leads(own, 'IN3'), subject, patient.resource);
    const mrgs = leads(own, 'MRG');
    for (const mrg of mrgs.length > 0 ? mrgs : [undefined]) addMerge(mrg, subject, patient);
  }
  if (pv1?.hasContent()) {
    const { resource } = (subject.encounter = addVisit(pv1, subject, () => visitIdentity(outline, conversion)));
    if (pv2) addVisitDetails(pv2, resource);
    addVisitsParticipants(participationsOf(own, 'PV1', 'PV2'), resource);
  }
  return subject;
}

const OF_THE_PATIENT = new Map([
  ['AL1', addAllergy],
  ['IAM', addAdverseReaction],
  ['DG1', addDiagnosis],
  ['PR1', addProcedure],
  ['IN1', addInsurance],
]);

/** Returns the subject, and the entries that the message is chiefly about. */
export function addPatientsSegments(
  outline: PatientOutline,
  conversion: Conversion,
): { subject: Subject; focus: Entry[] } {
  const { own } = outline;
  const subject = addSubject(outline, conversion);
  for (const { lead } of own.all)
    if (OF_THE_PATIENT.has(lead.name) && lead.hasContent()) OF_THE_PATIENT.get(lead.name)?.(lead, subject);
  const orders = outline.orders.flatMap((blocks) =>
    blocks.all[0] ? addOrder(blocks, blocks.all[0].lead, subject) : [],
  );
  for (const block of own.named('SPM')) {
    addSpecimensObservations(block, subject, addSpecimen(block, subject, conversion.messageKey));
  }

  const [txa] = own.named('TXA');
  const references = orders.map(({ reference }) => reference);
  if (txa) return { subject, focus: [addDocument(txa, own.named('OBX'), subject, references)] };
  for (const block of own.named('OBX')) addObservation(block, subject);
  return { subject, focus: orders.length > 0 ? orders : list<Entry>(subject.patient, subject.encounter) };
}

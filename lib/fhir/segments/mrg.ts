import type { Patient } from '@medplum/fhirtypes';
import { Hl7Error } from '../../errors';
import { cx } from '../datatypes/cx';
import { xpn } from '../datatypes/xpn';
import { list } from '../elements';
import type { Entry } from '../entries';
import type { Segment } from '../field';
import { distinguished, findPatientIdentity } from '../patient-identity';
import type { Subject } from '../subject';
import { addAccount } from './pid';

/** The events in which PID's patient takes the place of MRG's. In the others, only an account or a visit moves. */
const MERGES = ['A18', 'A30', 'A34', 'A36', 'A39', 'A40', 'A47'];

/** As FHIR records a merge: the prior patient is inactive, and each of the two links to the other. */
export function addMerge(mrg: Segment | undefined, subject: Subject, survivor: Entry<Patient>): void {
  const { conversion } = subject;
  if (mrg) addAccount(subject, mrg.field(3), 'unknown');
  if (!MERGES.includes(conversion.event)) return;
  const read = (field: number, asIn: string) => mrg?.each(field, (value) => cx(value, { field: asIn })) ?? [];
  const fields = [read(1, 'PID-3'), read(4, 'PID-2'), read(2, 'PID-4')];
  const found = findPatientIdentity(conversion.sender, fields);
  if (!mrg || !found) {
    throw new Hl7Error(
      'NO_PRIOR_PATIENT',
      `${mrg?.path ?? 'MRG'}-1 has no usable identifier of the patient to be merged`,
    );
  }
  const prior = conversion.entries.addOnce<Patient>({ resourceType: 'Patient' }, found.identity, 'update', found.match);
  if (prior === survivor) {
    return conversion.report(
      'warning',
      'NOT_MAPPED',
      `${mrg.path}-1`,
      'names the same patient as PID-3, so nothing is merged',
    );
  }
  // If both kept the identifier by which one of them is found, the server would find two from then on.
  const without = (identifiers: Patient['identifier'], { match }: Entry) =>
    identifiers?.filter(({ system, value }) => !match || system !== match.system || value !== match.value);
  Object.assign(prior.resource, {
    identifier: without(distinguished(fields, found.match), survivor),
    active: false,
    name: mrg.each(7, xpn),
    link: [{ other: survivor.reference, type: 'replaced-by' }],
  } satisfies Partial<Patient>);
  survivor.resource.identifier = without(survivor.resource.identifier, prior);
  survivor.resource.link = list(survivor.resource.link, { other: prior.reference, type: 'replaces' });
}

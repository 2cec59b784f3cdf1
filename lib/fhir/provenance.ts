import type { Provenance, ProvenanceAgent } from '@medplum/fhirtypes';
import type { Conversion } from './conversion';
import { ABSENT, fixedConcept, terminology, withoutEmpty } from './elements';

export const dataOperation = (code: string) => fixedConcept(terminology('v3-DataOperation'), code);

export function agents(type: string, whos: ProvenanceAgent['who'][]): ProvenanceAgent[] {
  return whos.map((who) => ({ type: fixedConcept(terminology('provenance-participant-type'), type), who }));
}

/**
 * Adds one if the message says when it was recorded, or else when it was sent. The time of the conversion would make
 * each bundle differ. `read` is asked only then, so that its fields are otherwise reported as not mapped.
 */
export function addProvenance(
  conversion: Conversion,
  at: string | undefined,
  read: () => Omit<Provenance, 'resourceType' | 'recorded'>,
): void {
  const recorded = at ?? conversion.sentAt;
  if (!recorded) return;
  const resource: Provenance = { resourceType: 'Provenance', recorded, ...read() };
  if (resource.agent.length === 0) resource.agent = [{ who: ABSENT }];
  conversion.entries.addOnce(resource, [JSON.stringify(withoutEmpty(resource))], 'create');
}

import type { Encounter, EpisodeOfCare, Patient, Reference, Resource } from '@medplum/fhirtypes';
import type { Conversion } from './conversion';
import { ABSENT } from './elements';
import type { Entry, Identity, Write } from './entries';

/** The patient whom the segments at hand are about, with the visit. A message may name neither. */
export class Subject {
  encounter: Entry<Encounter> | undefined;
  episode: Entry<EpisodeOfCare> | undefined;

  constructor(
    readonly conversion: Conversion,
    readonly patient?: Entry<Patient>,
  ) {}

  get reference(): Reference<Patient> {
    return this.patient?.reference ?? ABSENT;
  }

  /** How to write what the registration system keeps about the patient: the visit, relatives, accounts and insurance. */
  get registration(): Write {
    return this.conversion.isRegistration ? 'update' : 'create';
  }

  /** Senders reuse their numbers, so an identity holds only within its patient. */
  identify(identity: Identity): Identity {
    return [this.patient?.key ?? this.conversion.messageKey, ...identity];
  }

  add<T extends Resource>(resource: T, identity: Identity, write: Write = 'update'): Entry<T> {
    return this.conversion.entries.add(resource, this.identify(identity), write);
  }

  addOnce<T extends Resource>(resource: T, identity: Identity, write: Write): Entry<T> {
    return this.conversion.entries.addOnce(resource, this.identify(identity), write);
  }
}

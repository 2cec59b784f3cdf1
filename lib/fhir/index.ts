export { toFhir } from './to-fhir';
export type { FhirBundle, FhirBundleEntry, FhirCode, FhirOptions, FhirResource } from './types';

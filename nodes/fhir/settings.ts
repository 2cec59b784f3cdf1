export { fhirSettings as settings } from '../../lib/fhir/settings';

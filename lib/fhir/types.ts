// The published types. They import no FHIR package, so that a user's program compiles without one.
import type { Finding } from '../errors';

export interface FhirResource {
  resourceType: string;
  [element: string]: unknown;
}

export interface FhirBundleEntry {
  fullUrl: string;
  resource: FhirResource;
  /** Only in a transaction. */
  request?: { method: 'PUT' | 'POST'; url: string; ifNoneExist?: string };
}

/** A FHIR R4 Bundle, as plain JSON data. */
export interface FhirBundle {
  resourceType: 'Bundle';
  type: 'transaction' | 'message';
  identifier?: { system?: string; value: string };
  timestamp?: string;
  entry: FhirBundleEntry[];
}

/** What one of a site's codes becomes. */
export interface FhirCode {
  code: string;
  system?: string;
  display?: string;
}

export interface FhirOptions {
  /** The default is `transaction`. */
  bundleType?: 'transaction' | 'message';
  /** Such as `Europe/Paris` or `+01:00`, for times to which neither they nor MSH-7 give an offset. */
  timeZone?: string;
  /** Which messages replace a patient or visit that the server has. The default is `adt`. */
  updatePatients?: 'adt' | 'always';
  /** URIs by assigning authority, by `AUTHORITY^TYPE`, or by field for identifiers that name no authority. */
  identifierSystems?: Record<string, string>;
  /** URIs by the name of a coding system, or by field for codes that name none. */
  codeSystems?: Record<string, string>;
  /** By a field or a coding system, a colon and the code, as in `PID-8:W` or `99LAB:GLU`. */
  codeMap?: Record<string, FhirCode | string>;
  /** Is told of each thing that was not mapped, by its path and without its value. */
  onFinding?: (finding: Finding) => void;
}

/** What went wrong, as flows see it in `msg.hl7.error`. Each code is listed in docs/reference/errors.md. */
export interface Fault {
  code: string;
  /** Names the cause and its place. It reaches logs and NAKs, so it never quotes patient data. */
  text: string;
}

/** One remark of a validator, as flows see it in `msg.hl7.findings`. */
export interface Finding {
  severity: 'error' | 'warning' | 'info';
  text: string;
  /** A v2 path such as `OBX[2]-5`, or an XML path. */
  location: string;
  /** An HL7 error code: table 0357 in v2, AcknowledgementDetailCode in v3. */
  code?: string;
}

export class Hl7Error extends Error {
  override readonly name = 'Hl7Error';

  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function faultOf(error: unknown): Fault {
  return { code: error instanceof Hl7Error ? error.code : 'INTERNAL_ERROR', text: messageOf(error) };
}

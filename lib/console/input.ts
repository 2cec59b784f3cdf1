// Reads what a request gives. Errors name a field and never quote its value, which may be a patient's.
import { Hl7Error } from '../errors';

export function badRequest(text: string): Hl7Error {
  return new Hl7Error('BAD_REQUEST', text);
}

const ISO_TIME = /^\d{4}-\d\d-\d\d(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)?)?$/;

export class Input {
  private readonly values: Record<string, unknown>;

  /** An unknown field is refused: a misspelt filter would otherwise match every message. */
  constructor(given: unknown, allowed: readonly string[]) {
    if (typeof given !== 'object' || !given || Array.isArray(given)) throw badRequest('A JSON object is expected');
    this.values = given as Record<string, unknown>;
    const unknown = Object.keys(given).find((name) => !allowed.includes(name));
    if (unknown === undefined) return;
    throw badRequest(`"${unknown.slice(0, 40)}" is not known here. The fields are: ${allowed.join(', ') || 'none'}`);
  }

  has(name: string): boolean {
    return this.values[name] !== undefined;
  }

  text(name: string, longest = 1000): string | undefined {
    const value = this.values[name];
    if (value === undefined) return undefined;
    if (typeof value === 'string' && value !== '' && value.length <= longest && !value.includes('\0')) return value;
    throw badRequest(`"${name}" must be text of 1 to ${longest} characters, without NUL`);
  }

  choice<Value extends string>(name: string, choices: readonly Value[]): Value | undefined {
    const value = this.values[name] as Value | undefined;
    if (value === undefined || choices.includes(value)) return value;
    throw badRequest(`"${name}" must be one of ${choices.join(', ')}`);
  }

  flag(name: string): boolean {
    const value = this.values[name] ?? false;
    if (typeof value === 'boolean') return value;
    throw badRequest(`"${name}" must be true or false`);
  }

  integer(name: string, least = 1, most = Number.MAX_SAFE_INTEGER): number | undefined {
    return this.has(name) ? wholeNumber(this.values[name], name, least, most) : undefined;
  }

  ids(name: string, most: number): number[] {
    const value = this.values[name];
    if (Array.isArray(value) && value.length > 0 && value.length <= most)
      return value.map((id) => wholeNumber(id, name));
    throw badRequest(`"${name}" must be a list of 1 to ${most} message ids`);
  }

  time(name: string): number | undefined {
    const value = this.values[name];
    if (value === undefined) return undefined;
    const time = typeof value === 'string' && ISO_TIME.test(value) ? Date.parse(value) : value;
    if (Number.isSafeInteger(time)) return time as number;
    throw badRequest(`"${name}" must be an ISO 8601 time, or milliseconds since 1970`);
  }

  /** For a value that its reader checks. */
  json(name: string): unknown {
    return this.values[name];
  }

  nested(name: string, allowed: readonly string[]): Input {
    return new Input(this.values[name], allowed);
  }
}

export function wholeNumber(given: unknown, name: string, least = 1, most = Number.MAX_SAFE_INTEGER): number {
  const value = typeof given === 'string' && /^-?\d+$/.test(given) ? Number(given) : given;
  if (typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most) return value;
  const range = most === Number.MAX_SAFE_INTEGER ? `of at least ${least}` : `from ${least} to ${most}`;
  throw badRequest(`"${name}" must be a whole number ${range}`);
}

export function required<Value>(value: Value | undefined, name: string): Value {
  if (value === undefined) throw badRequest(`"${name}" is missing`);
  return value;
}

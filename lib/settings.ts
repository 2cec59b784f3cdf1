// The editor bundles this file too, so that a form and its runtime agree on defaults and limits.
import { formatDuration, parseDuration } from './duration';
import { Hl7Error } from './errors';

export interface Setting<T> {
  readonly fallback: T;
  /** Completes the sentence "The value must be …". */
  readonly expects: string;
  /** The value in its proper type, or undefined if it is not allowed. Forms and `${ENV}` give strings. */
  parse(value: unknown): T | undefined;
  /** How a form shows the value, if not as it is. */
  format?(value: T): string;
}

export type SettingsSpec = Record<string, Setting<unknown>>;
export type SettingsOf<Spec> = { [Name in keyof Spec]: Spec[Name] extends Setting<infer T> ? T : never };

/** A value that is allowed, but makes no sense beside the others. */
export interface Conflict {
  setting: string;
  text: string;
}

/** Node's timers fire at once when given more than this. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

function asText(value: unknown): string | undefined {
  return ['string', 'number', 'boolean'].includes(typeof value) ? String(value) : undefined;
}

export function text(fallback = '', rule?: { expects: string; test(value: string): boolean }): Setting<string> {
  return {
    fallback,
    expects: rule?.expects ?? 'text',
    parse(value) {
      const written = asText(value);
      return written !== undefined && (rule?.test(written) ?? true) ? written : undefined;
    },
  };
}

export function integer(fallback: number, min: number, max: number): Setting<number> {
  return {
    fallback,
    expects: `a whole number from ${min} to ${max}`,
    parse(value) {
      const number = Number(asText(value));
      return Number.isInteger(number) && number >= min && number <= max ? number : undefined;
    },
  };
}

/** A time such as `30 s` or `5 min`. A bare number is milliseconds. */
export function milliseconds(fallback: number, min = 0, max = LONGEST_TIMER_MS): Setting<number> {
  const number = integer(fallback, min, max);
  const range = [min > 0 && `at least ${formatDuration(min)}`, max === LONGEST_TIMER_MS && 'at most 24 d'];
  return {
    fallback,
    expects: ['a time such as 500 ms, 30 s, 5 min or 2 h', ...range.filter(Boolean)].join(', '),
    parse: (value) => number.parse(parseDuration(asText(value) ?? '') ?? value),
    format: formatDuration,
  };
}

export function flag(fallback: boolean): Setting<boolean> {
  return {
    fallback,
    expects: 'true or false',
    parse(value) {
      const written = asText(value)?.trim().toLowerCase();
      if (written === 'true' || written === '1') return true;
      return written === 'false' || written === '0' ? false : undefined;
    },
  };
}

/** The first option is the default. */
export function choice<const T extends string>(...options: [T, ...T[]]): Setting<T> {
  return {
    fallback: options[0],
    expects: `one of ${options.join(', ')}`,
    parse: (value) => options.find((option) => option === asText(value)?.trim()),
  };
}

export function isOmitted(value: unknown): boolean {
  return value === undefined || value === null || (typeof value === 'string' && value !== '\t' && value.trim() === '');
}

/** Node-RED leaves `${NAME}` in place when the variable is not set. */
export function isEnvReference(value: unknown): value is string {
  return typeof value === 'string' && /^\$\{[^}]+\}$/.test(value);
}

/** Reads a node's properties. An omitted or blank one takes its default. */
export function readSettings<Spec extends SettingsSpec>(spec: Spec, config: object): SettingsOf<Spec> {
  const entries = Object.entries(spec).map(([name, setting]) => {
    const value = (config as Record<string, unknown>)[name];
    if (isOmitted(value)) return [name, setting.fallback];
    if (isEnvReference(value)) {
      throw new Hl7Error('BAD_SETTING', `The setting "${name}" refers to ${value}, which is not set`);
    }
    const parsed = setting.parse(value);
    if (parsed === undefined) throw new Hl7Error('BAD_SETTING', `The setting "${name}" must be ${setting.expects}`);
    return [name, parsed];
  });
  return Object.fromEntries(entries) as SettingsOf<Spec>;
}

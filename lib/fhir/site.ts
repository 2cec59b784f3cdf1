import { Hl7Error } from '../errors';
import { type SettingsOf, readSettings } from '../settings';
import { fhirSettings, isUri, systemsIn } from './settings';
import type { FhirCode } from './types';

/** Gives what a key such as `PID-8:W` or `99LAB:GLU` becomes. */
export type CodeLookup = (key: string) => FhirCode | string | undefined;

/** A site's options, checked and made ready for many messages. */
export interface Site extends Omit<SettingsOf<typeof fhirSettings>, 'identifierSystems' | 'codeSystems'> {
  identifierSystems: Map<string, string>;
  codeSystems: Map<string, string>;
  mapCode?: (source: string, code: string) => FhirCode | undefined;
}

function checked(source: string, found: ReturnType<CodeLookup>): FhirCode | undefined {
  const { code, system, display } = typeof found === 'object' ? found : ({ code: found } as Partial<FhirCode>);
  if (system && !isUri(system))
    throw new Hl7Error('BAD_SETTING', `The code map gives ${source} a system that is no URI`);
  const written = String(code ?? '')
    .trim()
    .replace(/\s+/g, ' ');
  return written ? { code: written, system, display } : undefined;
}

export function readSite(options: object, lookUp?: CodeLookup): Site {
  const settings = readSettings(fhirSettings, options);
  return {
    ...settings,
    identifierSystems: new Map(systemsIn(settings.identifierSystems)),
    codeSystems: new Map(systemsIn(settings.codeSystems)),
    mapCode: lookUp && ((source, code) => checked(source, lookUp(`${source}:${code}`))),
  };
}

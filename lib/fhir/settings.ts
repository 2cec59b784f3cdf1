// The editor bundles this file, so it imports nothing from Node.js.
import { choice, text } from '../settings';
import { isTimeZone } from './time-zone';

export function isUri(value: unknown): value is string {
  return typeof value === 'string' && /^[a-z][a-z\d+.-]*:[^\s|,]+$/i.test(value);
}

/** Reads lines of `NAME = URI`. */
export function systemsIn(lines: string): [name: string, uri: string][] {
  const pairs = lines.split('\n').map((line) => line.split(/=(.*)/, 2).map((half) => half.trim()));
  return pairs.filter((pair) => pair.some(Boolean)).map(([name = '', uri = '']) => [name, uri]);
}

const systems = text('', {
  expects: 'lines such as NAME = https://example.org/name',
  test: (lines) => systemsIn(lines).every(([name, uri]) => name && isUri(uri)),
});

export const fhirSettings = {
  bundleType: choice('transaction', 'message'),
  updatePatients: choice('adt', 'always'),
  timeZone: text('', { expects: 'a zone such as Europe/Paris, or an offset such as +01:00', test: isTimeZone }),
  identifierSystems: systems,
  codeSystems: systems,
};

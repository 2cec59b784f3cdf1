import type { Finding } from '../../errors';
import { definitionsFor } from '../definitions';
import type { V2Message } from '../message';
import { versionRank } from '../version';
import { SegmentChecker } from './segment';
import type { Remark, ValidationSettings } from './settings';
import { checkStructure } from './structure';

/** Of each severity, so that warnings never crowd out an error. */
const MOST_FINDINGS = 200;

class Findings {
  readonly list: Finding[] = [];
  private readonly counts = { error: 0, warning: 0 };

  constructor(private readonly settings: ValidationSettings) {}

  readonly add = ({ check, code, location, text, isDoubtful }: Remark): void => {
    const level = this.settings[check];
    if (level === 'off') return;
    const severity = isDoubtful ? 'warning' : level;
    const count = ++this.counts[severity];
    if (count <= MOST_FINDINGS) this.list.push({ severity, text: `${location} ${text}`, location, code });
    if (count === MOST_FINDINGS + 1) this.note(location, `Only the first ${MOST_FINDINGS} ${severity}s are listed`);
  };

  note(location: string, text: string): void {
    this.list.push({ severity: 'info', text, location, code: '0' });
  }
}

/** Checks a message against the definitions of its version. */
export function validate(message: V2Message, settings: ValidationSettings): Finding[] {
  const findings = new Findings(settings);
  const wanted = settings.version || message.get('MSH-12.1').trim();
  const definitions = definitionsFor(wanted);
  const { version } = definitions;
  const rank = versionRank(wanted);
  if (wanted && !rank) {
    findings.add({ check: 'structure', code: '203', location: 'MSH-12', text: 'is not a version of HL7 v2' });
  }
  if (rank !== versionRank(version)) findings.note('MSH-12', `Checked against version ${version}, the nearest defined`);

  const { content } = message;
  const seen = new Map<string, number>();
  const segments = content.all().map(({ name, text }) => {
    const occurrence = (seen.get(name) ?? 0) + 1;
    seen.set(name, occurrence);
    return { name, text, location: occurrence > 1 ? `${name}[${occurrence}]` : name };
  });
  if (settings.structure !== 'off') {
    const ordered = settings.allowZSegments ? segments.filter(({ name }) => !name.startsWith('Z')) : segments;
    const isNewer = (rank ?? 0) > (versionRank(version) ?? 0);
    for (const remark of checkStructure(message, ordered, definitions, isNewer)) findings.add(remark);
  }
  const checker = new SegmentChecker(content, definitions, findings.add);
  for (const { name, text, location } of segments) checker.check(name, content.decode(text), location);
  return findings.list;
}

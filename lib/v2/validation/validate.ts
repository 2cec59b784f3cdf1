import type { Finding } from '../../errors';
import { definitionsFor } from '../definitions';
import type { V2Message } from '../message';
import { versionRank } from '../version';
import { checkProfile } from './profile/check';
import { noProfile, profilesFor } from './profile/choose';
import type { Profile } from './profile/model';
import { checkRule } from './rules';
import { SegmentChecker } from './segment';
import type { Remark, ValidationSettings } from './settings';
import { type Placed, checkStructure } from './structure';

/** Of each severity, so that warnings never crowd out an error. */
const MOST_FINDINGS = 200;

class Findings {
  readonly list: Finding[] = [];
  private readonly counts = { error: 0, warning: 0 };

  constructor(private readonly settings: ValidationSettings) {}

  readonly add = ({ check, code, location, text, isDoubtful }: Remark): void => {
    const level = check ? this.settings[check] : 'error';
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

function segmentsOf({ content }: V2Message): Placed[] {
  const seen = new Map<string, number>();
  return content.all().map(({ name, text }) => {
    const occurrence = (seen.get(name) ?? 0) + 1;
    seen.set(name, occurrence);
    const location = occurrence > 1 ? `${name}[${occurrence}]` : name;
    return { name, text: content.decode(text), occurrence, location };
  });
}

function checkStandard(message: V2Message, segments: Placed[], settings: ValidationSettings, findings: Findings): void {
  const wanted = settings.version || message.get('MSH-12.1').trim();
  const definitions = definitionsFor(wanted);
  const { version } = definitions;
  const rank = versionRank(wanted);
  if (wanted && !rank) {
    findings.add({ check: 'structure', code: '203', location: 'MSH-12', text: 'is not a version of HL7 v2' });
  }
  if (rank !== versionRank(version)) findings.note('MSH-12', `Checked against version ${version}, the nearest defined`);

  if (settings.structure !== 'off') {
    const ordered = settings.allowZSegments ? segments.filter(({ name }) => !name.startsWith('Z')) : segments;
    const isNewer = (rank ?? 0) > (versionRank(version) ?? 0);
    for (const remark of checkStructure(message, ordered, definitions, isNewer)) findings.add(remark);
  }
  const checker = new SegmentChecker(message.content, definitions, findings.add);
  for (const { name, text, location } of segments) checker.check(name, text, location);
}

/** Checks a message against the profile that it fits, or else the definitions of its version; then against the rules. */
export function validate(message: V2Message, settings: ValidationSettings, profiles: Profile[] = []): Finding[] {
  const findings = new Findings(settings);
  const segments = segmentsOf(message);
  const [profile, rival] = profiles.length > 0 ? profilesFor(message, profiles) : [];
  if (profile) {
    checkProfile(message.content, segments, profile, settings.allowZSegments, findings.add);
    if (rival) {
      const text = `does not decide between the profiles ${profile.label} and ${rival.label}, so the first was used`;
      findings.add({ code: '0', location: 'MSH-21', text, isDoubtful: true });
    } else if (profiles.length > 1) {
      findings.note('MSH-21', `Checked against the profile ${profile.label}`);
    }
  } else if (profiles.length > 0 && settings.otherMessages === 'invalid') {
    findings.add(noProfile(message, profiles));
  } else {
    checkStandard(message, segments, settings, findings);
  }
  for (const rule of settings.rules) checkRule(rule, message.content, segments, findings.add);
  return findings.list;
}

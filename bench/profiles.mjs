// A check against a loaded conformance profile, beside the check of the same message against the standard.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { readSettings } from '../dist/lib/settings.js';
import { V2Message } from '../dist/lib/v2/index.js';
import { loadProfiles } from '../dist/lib/v2/validation/profile/read/folder.js';
import { validationSettings } from '../dist/lib/v2/validation/settings.js';
import { validate } from '../dist/lib/v2/validation/validate.js';
import { atMost, mediansInTurns, rounded } from './support/measure.mjs';

const SAMPLES = path.resolve(import.meta.dirname, '../../shared/data/profiles');
const CASES = [
  ['nist/PHIN-3.1', 'nist/PHIN-3.1/messages/PERT_V1.0.1_TM_TC04.txt'],
  ['nist/PHLIP-FLU-2.5.1', 'nist/PHLIP-FLU-2.5.1/messages/PHLIP_FLU_2.5.1_VALID_MESSAGE.txt'],
  ['classic', 'classic/messages/valid-pcd01-request.hl7v2'],
];
const TURN_MS = 200;

export async function benchProfiles() {
  const settings = readSettings(validationSettings, {});
  const rows = [];
  for (const [name, file] of CASES) {
    const { profiles } = loadProfiles(path.join(SAMPLES, name));
    const bytes = fs.readFileSync(path.join(SAMPLES, file));
    const check = (against) => validate(V2Message.parse(bytes), settings, against);
    assert.notDeepEqual(check(profiles), check([]));
    const microseconds = (against) => () => {
      const started = performance.now();
      let count = 0;
      for (; performance.now() - started < TURN_MS; count++) check(against);
      return ((performance.now() - started) * 1000) / count;
    };
    const { profile, base } = await mediansInTurns({ profile: microseconds(profiles), base: microseconds([]) }, 7);
    rows.push(
      atMost(3, name, profile / base, '× the base check', `${rounded(profile)} µs against ${rounded(base)} µs`),
    );
  }
  return rows;
}

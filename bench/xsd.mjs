// HL7's XSDs on their sample messages, through the validator's thread. It needs ../shared.
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { SchematronValidator } from '../dist/lib/schematron/index.js';
import { atMost, mediansInTurns } from './support/measure.mjs';

const V3 = fileURLToPath(new URL('../../shared/data/v3', import.meta.url));
const SCHEMAS = path.join(V3, 'schemas/NE2008');
const SAMPLES = { PRPA_IN201301UV02: 'add', MCCI_IN000002UV01: 'accept-ack' };
const TURNS = 301;

async function measure(interaction, sample) {
  const validator = new SchematronValidator({
    files: [path.join(SCHEMAS, `schemas/${interaction}.xsd`)],
    root: SCHEMAS,
  });
  const text = fs.readFileSync(path.join(V3, `samples/${interaction}-${sample}.xml`), 'utf8');
  const timing = (document, expected) => async () => {
    const start = performance.now();
    const { valid } = await validator.validate(document);
    if (valid !== expected) throw new Error(`${interaction} has the wrong verdict`);
    return performance.now() - start;
  };
  try {
    const start = performance.now();
    await validator.load();
    const loading = performance.now() - start;
    const faulty = text.replace('creationTime ', 'creationTime unknown="1" ');
    const { valid, invalid } = await mediansInTurns(
      { valid: timing(text, true), invalid: timing(faulty, false) },
      TURNS,
    );
    const detail = `${(text.length / 1000).toFixed(1)} KB; loading took ${Math.round(loading)} ms`;
    return [
      atMost(5, `${interaction}, time for a valid message`, valid, 'ms', detail),
      atMost(
        5,
        `${interaction}, time for an invalid one`,
        invalid,
        'ms',
        `${(invalid / valid).toFixed(1)} x a valid one`,
      ),
    ];
  } finally {
    await validator.close();
  }
}

export async function benchXsd() {
  const rows = [];
  for (const [interaction, sample] of Object.entries(SAMPLES)) rows.push(...(await measure(interaction, sample)));
  return rows;
}

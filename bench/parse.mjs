// Parsing a 1 KB message from text and reading five fields, the last from an OBX.
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { V2Message } from '../dist/lib/v2/index.js';
import { message } from './support/load.mjs';
import { atLeast, mediansInTurns, rounded } from './support/measure.mjs';

const require = createRequire(import.meta.url);
const { Parser } = require('simple-hl7');
const { Hl7Message } = createRequire(require.resolve('@medplum/hl7'))('@medplum/core');

/** Takes the message class, so that another build's can be measured too. */
export const readerOf = (Message) => (text) => {
  const parsed = Message.parse(text);
  return ['MSH-10', 'PID-3.1', 'PID-5.1', 'OBR-4.2', 'OBX[3]-5'].map((path) => parsed.get(path));
};

const READERS = {
  ours: readerOf(V2Message),
  'simple-hl7'(text) {
    const parsed = new Parser().parse(text);
    const [pid, obr, obx] = [parsed.getSegment('PID'), parsed.getSegment('OBR'), parsed.getSegments('OBX')[2]];
    return [
      parsed.header.getField(8),
      pid.getComponent(3, 1),
      pid.getComponent(5, 1),
      obr.getComponent(4, 2),
      obx.getField(5),
    ];
  },
  '@medplum/hl7'(text) {
    const parsed = Hl7Message.parse(text);
    const [pid, obr, obx] = [parsed.getSegment('PID'), parsed.getSegment('OBR'), parsed.getAllSegments('OBX')[2]];
    const controlId = parsed.header.getField(10).toString();
    return [
      controlId,
      pid.getComponent(3, 1),
      pid.getComponent(5, 1),
      obr.getComponent(4, 2),
      obx.getField(5).toString(),
    ];
  },
};

/** Returns a function that measures one turn, in messages a second. */
export function parseRate(read) {
  const texts = Array.from({ length: 1000 }, (_, index) => Buffer.from(message(`id${index}`)).toString());
  return () => {
    assert.deepEqual(read(texts[7]), ['id7', '100045', 'TESTER', 'Metabolic panel', '93']);
    const started = performance.now();
    let count = 0;
    while (performance.now() - started < 500) count += texts.filter((text) => read(text)[4]).length;
    return count / ((performance.now() - started) / 1000);
  };
}

export async function benchParse() {
  const contenders = Object.fromEntries(Object.entries(READERS).map(([name, read]) => [name, parseRate(read)]));
  const { ours, ...peers } = await mediansInTurns(contenders, 7);
  const detail = Object.entries({ ours, ...peers }).map(([name, rate]) => `${name} ${rounded(rate)}/s`);
  const ratio = ours / Math.max(...Object.values(peers));
  return [atLeast(3, 'Parse and read five fields, against the faster peer', ratio, 'x', detail.join(', '))];
}

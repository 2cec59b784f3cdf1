// Editing every result of a message in a loop: ten times the results should take about ten times as long.
import assert from 'node:assert/strict';
import { V2Message } from '../dist/lib/v2/index.js';
import { atMost, mediansInTurns, rounded } from './support/measure.mjs';

/** Each edit, and the segments that it leaves for each result. */
const EDITS = {
  'remove(segment)': [(message) => message.segments('OBX').forEach((obx) => message.remove(obx)), 0],
  addSegment: [(message) => message.segments('OBX').forEach((obx) => message.addSegment('NTE|1', obx)), 2],
  'remove(group)': [(message) => message.groups('OBX').forEach((result) => message.remove(result)), 0],
  'set that adds a segment': [(message) => message.groups('OBX').forEach((result) => result.set('NTE-3', 'x')), 2],
  'set with [*]': [(message) => message.set('OBX[*]-11', 'C'), 1],
  move: [(message) => message.groups('OBX').forEach((result) => message.move(result, 'OBR')), 1],
  sort: [(message) => message.sort('OBX', 'OBX-5'), 1],
};

/** CPU time, which other programs do not add to. Both sizes get 20,000 results in all, so that the garbage collector costs them alike. */
function milliseconds([edit, left], results) {
  const rows = Array.from({ length: results }, (_, at) => `OBX|${at + 1}|NM|K||${(at * 7919) % 1000}||||||F\r`);
  const text = `MSH|^~\\&|LAB||||20260101||ORU^R01|1|P|2.5.1\rPID|1\rOBR|1\r${rows.join('')}`;
  return () => {
    const messages = Array.from({ length: 20_000 / results }, () => V2Message.parse(text));
    const started = process.cpuUsage();
    messages.forEach(edit);
    const { user, system } = process.cpuUsage(started);
    assert.equal(messages[0].segments().length, 3 + left * results);
    return (user + system) / 1000 / messages.length;
  };
}

export async function benchEditing() {
  const rows = [];
  for (const [name, edit] of Object.entries(EDITS)) {
    const { few, many } = await mediansInTurns({ few: milliseconds(edit, 2000), many: milliseconds(edit, 20_000) }, 7);
    rows.push(
      atMost(20, `${name}, 20,000 OBX against 2,000`, many / few, 'x', `${rounded(many)} and ${rounded(few)} ms`),
    );
  }
  return rows;
}

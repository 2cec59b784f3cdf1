// Messages about invented patients.

/** An MSH segment. `fields` overrides by field number. */
function msh(fields = {}) {
  const all = { 2: '^~\\&', 3: 'LAB', 4: 'NORTH', 5: 'EHR', 6: 'SOUTH', 7: '20260102030405' };
  Object.assign(all, { 9: 'ORU^R01', 10: 'C1', 11: 'P', 12: '2.5.1' }, fields);
  const last = Math.max(...Object.keys(all).map(Number));
  return ['MSH', ...Array.from({ length: last - 1 }, (_, at) => all[at + 2] ?? '')].join('|');
}

const lines = (...segments) => segments.map((segment) => `${segment}\r`).join('');

const PID = 'PID|1||1001^^^NORTH&1.2.3&ISO^MR~2002^^^SOUTH^PI||Tester^Alex||19700101|F';
const OBR = 'OBR|1|A77|B88|24323-8^Panel^LN';
const obx = (number, value, type = 'NM') => `OBX|${number}|${type}|2345-7^Glucose^LN||${value}|mg/dL|||||F`;

const oru = (fields) => lines(msh(fields), PID, OBR, obx(1, 91), 'NTE|1||Fasting', obx(2, 92));

/** Text in which each character stands for one byte. */
const bytes = (text) => Buffer.from(text, 'latin1');

module.exports = { msh, lines, PID, OBR, obx, oru, bytes };

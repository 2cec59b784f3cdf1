// Looking codes up in a table of 100,000 rows, against one of 100.
import assert from 'node:assert/strict';
import { Table } from '../dist/lib/table/table.js';
import { atMost, mediansInTurns, noted, rounded } from './support/measure.mjs';

const LOOKUPS = 200_000;
const codeOf = (row) => `C${String(row).padStart(6, '0')}`;
const csvOf = (rows) =>
  ['code,value', ...Array.from({ length: rows }, (_, row) => `${codeOf(row)},V${row}`)].join('\n');

/** Nanoseconds a look-up, of `distinct` codes spread over the table. Each is a new string, as a message's would be. */
function timer(table, distinct) {
  return () => {
    const codes = Array.from({ length: LOOKUPS }, (_, at) =>
      codeOf(((at * 7919) % distinct) * (table.size / distinct)),
    );
    const started = performance.now();
    const found = codes.filter((code) => table.lookup(code)).length;
    const elapsed = performance.now() - started;
    assert.equal(found, LOOKUPS);
    return (elapsed * 1e6) / LOOKUPS;
  };
}

export async function benchTable() {
  const [few, csv] = [new Table('few').load(csvOf(100)), Buffer.from(csvOf(100_000))];
  const started = performance.now();
  const many = new Table('many').load(csv);
  const loading = performance.now() - started;
  const contenders = { small: timer(few, 100), large: timer(many, 100), scattered: timer(many, 100_000) };
  const { small, large, scattered } = await mediansInTurns(contenders, 7);
  const detail = (time) => `${rounded(time)} ns against ${rounded(small)} ns`;
  return [
    atMost(1.5, 'A look-up among 100,000 rows, against 100, of the same 100 codes', large / small, 'x', detail(large)),
    noted('The same, when every row is asked for in turn', scattered / small, 'x', detail(scattered)),
    noted('Loading 100,000 rows', loading, 'ms', `${rounded(csv.length / 1e6)} MB`),
  ];
}

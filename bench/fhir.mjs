// Converting a result to FHIR, beside receiving it on one connection, and with ten times its observations.
import { toFhir } from '../dist/lib/fhir/index.js';
import { startOurs } from './support/contenders.mjs';
import { message } from './support/load.mjs';
import { atMost, mediansInTurns, rounded } from './support/measure.mjs';

const OPTIONS = { timeZone: 'Europe/Paris' };

/** Milliseconds for one message, from its bytes to its bundle. */
function converting(text) {
  const bytes = Buffer.from(text);
  return () => {
    const started = performance.now();
    let count = 0;
    for (; performance.now() - started < 500; count++) toFhir(bytes, OPTIONS);
    return (performance.now() - started) / count;
  };
}

function withObservations(count) {
  const lines = message('1').split('\r');
  const obx = lines.find((line) => line.startsWith('OBX'));
  return [...lines.filter((line) => !line.startsWith('OBX')), ...Array(count).fill(obx)].filter(Boolean).join('\r');
}

export async function benchFhir() {
  const ours = await startOurs();
  const contenders = {
    receiving: async () => 1000 / (await ours.rate({ seconds: 1, connections: 1 })),
    converting: converting(message('1')),
    hundred: converting(withObservations(100)),
    thousand: converting(withObservations(1000)),
  };
  await ours.rate({ seconds: 4, connections: 4 });
  // As for the receiver, until the compiler has seen enough of it.
  for (let count = 0; count < 5000; count++) toFhir(Buffer.from(message('1')), OPTIONS);
  await mediansInTurns(contenders, 1);
  const ms = await mediansInTurns(contenders, 5);
  await ours.stop();
  const detail = (...names) => names.map((name) => `${name} ${rounded(ms[name])} ms`).join(', ');
  return [
    atMost(
      1,
      'Converting a 1 KB ORU, against receiving it',
      ms.converting / ms.receiving,
      'x',
      detail('converting', 'receiving'),
    ),
    atMost(13, '1,000 OBX, against 100', ms.thousand / ms.hundred, 'x', detail('hundred', 'thousand')),
  ];
}

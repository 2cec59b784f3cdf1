// A dry run from the console on 1,000 stored messages: from the request to the last result, the process's start included.
import assert from 'node:assert/strict';
import support from '../test/support/index.js';
import routes from '../test/support/console.js';
import messages from '../test/support/messages.js';
import { atMost, rounded } from './support/measure.mjs';

const COUNT = 1000;

export async function benchDryRun() {
  const [port, receiver] = [await support.freePort(), await routes.startReceiver()];
  const flowsWith = (func) => [
    { id: 'lab', type: 'hl7-link', port },
    { id: 'ehr', type: 'hl7-link', port: receiver.port },
    { id: 'in', type: 'hl7-mllp-in', link: 'lab', wires: [['map'], []] },
    { id: 'map', type: 'function', func, outputs: 1, wires: [['out']] },
    { id: 'out', type: 'hl7-mllp-out', link: 'ehr', wires: [[], []] },
  ];
  const red = await support.startNodeRed({ flows: flowsWith('return msg') });
  try {
    await routes.sendAll(port, ...Array.from({ length: COUNT }, (_, at) => messages.oru(`M${at}`)));
    await support.eventually(() => receiver.received.length === COUNT);
    const flows = flowsWith("msg.payload.set('MSH-5', 'NEW'); return msg");
    const times = [];
    for (let round = 0; round < 3; round++) {
      const started = performance.now();
      const answer = await routes.consoleOf(red).post('messages/dry-run', { matching: { link: 'lab' }, flows });
      times.push((performance.now() - started) / 1000);
      assert.equal(String(answer).match(/"change":"changed"/g).length, COUNT);
    }
    const [least, median, most] = times.sort((a, b) => a - b);
    return [
      atMost(10, 'A dry run on 1,000 stored messages', median, 's', `from ${rounded(least)} to ${rounded(most)} s`),
    ];
  } finally {
    await Promise.all([red.stop(), receiver.close()]);
  }
}

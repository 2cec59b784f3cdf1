// The load client. It shares no code with the product or its peers, so it measures them all alike.
import { randomBytes } from 'node:crypto';
import net from 'node:net';

const USUAL_BYTES = 1000;
const REPLY_TIMEOUT_MS = 120_000;
const [START, END] = ['\x0b', '\x1c\r'];

const RESULTS = [
  ['2951-2^Sodium', 140, 'mmol/L', '135-145'],
  ['2823-3^Potassium', 4.1, 'mmol/L', '3.5-5.1'],
  ['2345-7^Glucose', 93, 'mg/dL', '70-99'],
  ['2075-0^Chloride', 102, 'mmol/L', '98-107'],
  ['2028-9^Carbon dioxide', 25, 'mmol/L', '22-29'],
  ['3094-0^Urea nitrogen', 14, 'mg/dL', '7-20'],
  ['2160-0^Creatinine', 0.9, 'mg/dL', '0.6-1.2'],
  ['17861-6^Calcium', 9.4, 'mg/dL', '8.6-10.2'],
];

const SEGMENTS = [
  'PID|1||100045^^^NORTH^MR||TESTER^ALEX^J||19800214|U|||12 Sample Street^^Exampleton^ZZ^00000',
  'PV1|1|O|CLINIC^4^2^NORTH||||7001^EXAMPLE^ROBIN',
  'OBR|1|ORD5501|FIL8802|24321-2^Metabolic panel^LN|||20260102021500',
  ...RESULTS.map(
    ([test, value, unit, range], index) =>
      `OBX|${index + 1}|NM|${test}^LN||${value}|${unit}|${range}|N|||F|||20260102030000`,
  ),
];

const header = (id, sender) => `MSH|^~\\&|${sender}|NORTH|EHR|SOUTH|20260102030405||ORU^R01^ORU_R01|${id}|P|2.5.1\r`;

/** All that follows MSH. An embedded report brings the message to about `bytes`, after `moreResults` further OBX. */
function body(bytes, moreResults = 0) {
  const more = `${SEGMENTS.at(-1)}\r`.repeat(moreResults);
  const start = `${SEGMENTS.join('\r')}\r${more}OBX|${RESULTS.length + 1}|ED|11502-2^Report^LN||^AP^^Base64^`;
  const end = '||||||F\r';
  const room = bytes - header('00000000-00000', 'LAB0').length - start.length - end.length;
  return start + 'QUJD'.repeat(Math.max(1, Math.round(room / 4))) + end;
}

/** An invented ORU^R01 of about 1 KB. */
export const message = (id) => header(id, 'LAB') + body(USUAL_BYTES);

/** Sends one message after another until `nextId` gives none, and rejects unless each gets its own AA. */
function runSender({ port, name, rest, nextId, onAck }) {
  return new Promise((resolve, reject) => {
    const socket = net.connect({ port, host: '127.0.0.1', noDelay: true }, sendNext);
    const restBytes = rest.length > 16 * USUAL_BYTES && Buffer.from(rest, 'latin1');
    let id, sentAt;
    let reply = '';

    function sendNext() {
      id = nextId();
      if (!id) {
        resolve();
        socket.destroy();
        return;
      }
      sentAt = performance.now();
      if (restBytes) {
        // A large body is encoded once, so that the client does not limit the rate.
        socket.cork();
        socket.write(START + header(id, name), 'latin1');
        socket.write(restBytes);
        socket.uncork();
      } else {
        socket.write(START + header(id, name) + rest, 'latin1');
      }
    }

    socket.on('data', (chunk) => {
      reply += chunk.toString('latin1');
      if (!reply.endsWith(END)) return;
      const [, code, target] = /\rMSA\|([^|\r]*)\|([^|\r]*)/.exec(reply.slice(0, -END.length)) ?? [];
      const isOneFrame = reply.lastIndexOf(START) === 0;
      if (!isOneFrame || code !== 'AA' || target !== id) {
        socket.destroy(new Error(`Message ${id} got the reply ${JSON.stringify(reply.slice(0, 500))}`));
        return;
      }
      reply = '';
      onAck(performance.now() - sentAt);
      sendNext();
    });
    socket.setTimeout(REPLY_TIMEOUT_MS, () => socket.destroy(new Error(`Message ${id} got no reply`)));
    socket.on('error', reject);
    socket.on('close', () => reject(new Error(`The server closed the connection before it acknowledged ${id}`)));
  });
}

/** Counts of times in steps of 1%, so that a long run needs no more memory than a short one. */
class Latencies {
  count = 0;
  #steps = new Uint32Array(2000);

  add(ms) {
    this.count++;
    this.#steps[Math.min(Math.round(100 * Math.log1p(ms * 1000)), this.#steps.length - 1)]++;
  }

  percentile(share) {
    let seen = 0;
    const step = this.#steps.findIndex((count) => (seen += count) >= share * this.count);
    return Math.expm1(step / 100) / 1000;
  }
}

/**
 * Loads a loopback port. Each connection is a sender of its own, which waits for each ACK. A control ID is the run's
 * name and a rising number. A wrong ACK or a lost connection rejects, since such a run measures nothing.
 */
export async function load({ port, connections = 1, seconds = 3, bytes = USUAL_BYTES, moreResults }) {
  const [run, rest, latencies] = [randomBytes(4).toString('hex'), body(bytes, moreResults) + END, new Latencies()];
  const started = performance.now();
  let deadline = started + seconds * 1000;
  let sent = 0;
  // The shortest run still sends a message.
  const nextId = () => (sent === 0 || performance.now() < deadline) && `${run}-${++sent}`;
  const onAck = (ms) => latencies.add(ms);
  try {
    await Promise.all(
      Array.from({ length: connections }, (_, index) => runSender({ port, name: `LAB${index}`, rest, nextId, onAck })),
    );
  } finally {
    // After one sender's failure, the others stop too.
    deadline = 0;
  }
  const perSecond = Math.round(latencies.count / ((performance.now() - started) / 1000));
  return { acked: latencies.count, perSecond, p99ms: latencies.percentile(0.99) };
}

const { createRequire } = require('node:module');
const { Hl7Client, Hl7Server, ReturnAckCategory } = require('@medplum/hl7');
const { describeClient, describeServer, whenListening } = require('./suite');

// The copy that the library itself uses.
const { Hl7Message } = createRequire(require.resolve('@medplum/hl7'))('@medplum/core');

const host = '127.0.0.1';
const field = (message, segment, number) => message.getSegment(segment).getField(number);

/** The library takes two frames in one read for one message, so an AA must not follow its CA at once. */
async function send(port, texts, onCommit) {
  const client = new Hl7Client({ host, port });
  const replies = [];
  try {
    (await client.connect()).addEventListener('message', ({ message }) => {
      if (field(message, 'MSA', 1).toString() === 'CA') onCommit();
    });
    for (const text of texts) {
      const reply = await client.sendAndWait(Hl7Message.parse(text), { returnAck: ReturnAckCategory.APPLICATION });
      const [code, target, reason] = [1, 2, 3].map((number) => field(reply, 'MSA', number)?.toString());
      replies.push({ code, target, reason });
    }
  } finally {
    await client.close();
  }
  return replies;
}

function listen(port, onMessage, enhanced = false) {
  const server = new Hl7Server((connection) => {
    connection.addEventListener('message', ({ message }) => {
      const controlId = field(message, 'MSH', 10).toString();
      const familyName = field(message, 'PID', 5).getComponent(1);
      onMessage({ controlId, familyName, report: field(message, 'OBX', 5).toString() });
      connection.send(message.buildAck({ ackCode: controlId.startsWith('BAD') ? 'AE' : 'AA' }));
    });
  });
  // It hands this to net.Server.listen, where a bare port would mean every interface.
  server.start({ host, port }, undefined, enhanced);
  return whenListening(server.server);
}

describe('@medplum/hl7', () => {
  describeClient('as a client', send);
  describeClient('as a client in enhanced mode', send, { ackMode: 'enhanced' });
  describeServer('as a server', listen);
  describeServer('as a server in enhanced mode', (port, onMessage) => listen(port, onMessage, true), {
    ackMode: 'enhanced',
  });
});

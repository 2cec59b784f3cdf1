const { promisify } = require('node:util');
const { Server } = require('simple-hl7');
const { describeClient, describeServer, whenListening } = require('./suite');

const host = '127.0.0.1';

/** With its defaults, the client makes a connection for each message. */
async function send(port, texts) {
  const client = Server.createTcpClient({ host, port });
  const replies = [];
  for (const text of texts) {
    const msa = (await promisify(client.send).call(client, text)).getSegment('MSA');
    replies.push({ code: msa.getField(1), target: msa.getField(2), reason: msa.getField(3) });
  }
  return replies;
}

function listen(port, onMessage) {
  const server = Server.createTcpServer((error, request, response) => {
    if (error) return onMessage({ error });
    const { msg } = request;
    // Its header counts fields from MSH-3.
    const controlId = msg.header.getField(8);
    const familyName = msg.getSegment('PID').getComponent(5, 1);
    onMessage({ controlId, familyName, report: msg.getSegment('OBX').getField(5) });
    if (controlId.startsWith('BAD')) response.ack.getSegment('MSA').setField(1, 'AE');
    response.end();
  });
  // It hands this to net.Server.listen, where a bare port would mean every interface.
  server.start({ host, port });
  return whenListening(server.server);
}

describe('simple-hl7', () => {
  describeClient('as a client', send);
  describeServer('as a server', listen);
});

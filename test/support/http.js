// An HTTP service whose answers a test decides, and the core node that posts to it.
const { once } = require('node:events');
const http = require('node:http');
const { freePort } = require('./ports');

/**
 * `answer(id, request)` gives the status for a message's control ID, at once or as a promise.
 * `requests` has all that came, and `accepted` the IDs that were answered with a status below 400.
 */
async function httpService(answer = () => 200) {
  const port = await freePort();
  const service = { url: `http://127.0.0.1:${port}/`, requests: [], accepted: [], answer };
  const server = http.createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray().catch(() => [])).toString();
    const id = body.split('|')[9] ?? body;
    service.requests.push({ id, body, headers: request.headers });
    const status = await service.answer(id, request);
    if (status < 400) service.accepted.push(id);
    response.writeHead(status).end(status < 400 ? 'ok' : 'TESTER is unknown');
  });
  service.ids = () => service.requests.map(({ id }) => id);
  service.start = () => once(server.listen(port, '127.0.0.1'), 'listening');
  service.stop = () => new Promise((resolve) => server.close(resolve).closeAllConnections());
  await service.start();
  return service;
}

function httpRequest(id, url, next = []) {
  return { id, name: id, type: 'http request', method: 'POST', ret: 'txt', url, wires: [next] };
}

module.exports = { httpRequest, httpService };

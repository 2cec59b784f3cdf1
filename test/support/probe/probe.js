// A node that reports each message to the test, and passes it on.

/** Only plain data crosses to the test's process. */
function plainCopy(value, ancestors = []) {
  if (typeof value === 'function' || ancestors.includes(value)) return undefined;
  if (value === null || typeof value !== 'object' || ArrayBuffer.isView(value) || value instanceof Date) return value;
  const copy = (inner) => plainCopy(inner, [...ancestors, value]);
  if (Array.isArray(value)) return Array.from(value, copy);
  const keys = value instanceof Error ? ['message', ...Object.keys(value)] : Object.keys(value);
  return Object.fromEntries(keys.map((key) => [key, copy(value[key])]));
}

module.exports = function (RED) {
  RED.nodes.registerType('probe', function (config) {
    RED.nodes.createNode(this, config);
    this.on('input', (msg, send, done) => {
      const data = { ...plainCopy(msg), payloadText: msg.payload?.toString?.() };
      process.send({ event: 'probe', id: this.id, data }, () => {
        send(msg);
        done();
      });
    });
  });
};

// A node from before `done` existed. Its setting `code` is the body of its input listener.
module.exports = (RED) => {
  RED.nodes.registerType('old', function (config) {
    RED.nodes.createNode(this, config);
    this.held = [];
    const listener = new Function('msg', 'id', config.code);
    this.on('input', (msg) => listener.call(this, msg, msg.hl7?.controlId));
  });
};

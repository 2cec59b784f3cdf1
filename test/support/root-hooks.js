const { killAllNodeReds } = require('./node-red');

exports.mochaHooks = { afterAll: killAllNodeReds };

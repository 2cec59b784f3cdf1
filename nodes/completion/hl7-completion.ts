import type { NodeAPI } from 'node-red';

// All the work is in the editor. Node-RED sends a plugin's editor code only if its runtime half registers.
export = function (RED: NodeAPI) {
  RED.plugins.registerPlugin('hl7-completion', { type: 'hl7-completion' });
};

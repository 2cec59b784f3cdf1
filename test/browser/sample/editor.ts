// A node with one field of each kind, to test the editor toolkit on.
import { choice, flag, integer, milliseconds, text } from '../../../lib/settings';
import { defineNode } from '../../../nodes/editor';

const settings = {
  host: text('127.0.0.1'),
  port: integer(2575, 1, 65535),
  framing: choice('mllp', 'mllp2', 'hllp'),
  checksum: flag(true),
  responseTimeout: milliseconds(30000),
};

defineNode('hl7-sample', settings, {
  defaults: { tls: { type: 'tls-config' }, config: { type: 'hl7-sample-config' } },
  inputs: 1,
  outputs: 1,
});

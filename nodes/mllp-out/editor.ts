import { defineNode } from '../editor';
import { linkEndpoint } from '../editor/links';
import { settings } from './settings';

defineNode('hl7-mllp-out', settings, {
  ...linkEndpoint('out'),
  inputs: 1,
  outputs: 2,
  outputLabels: ['acknowledged', 'failed'],
  align: 'right',
});

import { defineNode } from '../editor';
import { linkEndpoint } from '../editor/links';
import { settings } from './settings';

defineNode('hl7-mllp-in', settings, {
  ...linkEndpoint('in'),
  inputs: 0,
  outputs: 2,
  outputLabels: ['accepted', 'not accepted'],
});

import { defineNode } from '../editor';
import { settings } from './settings';

defineNode('hl7-deidentify', settings, {
  credentials: { secret: { type: 'password' } },
  paletteLabel: 'de-identify',
  inputs: 1,
  outputs: 1,
});

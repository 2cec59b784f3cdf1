import { defineNode } from '../editor';
import { settings } from './settings';

defineNode('hl7-validate', settings, { inputs: 1, outputs: 2, outputLabels: ['valid', 'invalid'] });

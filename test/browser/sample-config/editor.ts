import { integer } from '../../../lib/settings';
import { defineConfigNode } from '../../../nodes/editor';

defineConfigNode('hl7-sample-config', { days: integer(30, 1, 365) }, {});

import { linkSettings } from '../../lib/link/settings';
import { defineConfigNode } from '../editor';
import { linkLabel } from '../editor/links';
import { workspace } from '../editor/workspace';
import { followProtocol } from './editor/ack-mode';
import { conflictsOf } from './editor/conflicts';
import { CONNECTION_FIELDS } from './editor/connection-fields';
import { addFields } from './editor/fields';
import { MESSAGE_FIELDS } from './editor/message-fields';
import { addRecourseTable } from './editor/recourse-table';
import { followSituation } from './editor/situation';

defineConfigNode('hl7-link', linkSettings, {
  defaults: {
    store: { type: 'hl7-store', none: 'The default store' },
    tls: { type: 'tls-config', label: 'TLS', none: 'None: plain text' },
    replyLink: {
      type: 'hl7-link',
      none: 'None: the same connection',
      filter: ({ id }) => id !== workspace.editor.getEditStack().at(-1)?.id,
    },
  },
  label() {
    return linkLabel(this);
  },
  conflicts: conflictsOf,
  addFields(form) {
    form.addClass('hl7-link-form');
    addFields(form, { ...CONNECTION_FIELDS, ...MESSAGE_FIELDS });
    addRecourseTable(form.find('.hl7-recourse'));
  },
  oneditprepare(form) {
    followProtocol(form);
    followSituation(this, form);
  },
});

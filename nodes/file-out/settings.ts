import { alertSettings, retrySettings } from '../../lib/channel/settings';
import { isTemplate } from '../../lib/folder/file-name';
import { text } from '../../lib/settings';

export const settings = {
  /** From the Node-RED user directory. */
  folder: text('hl7-files/out'),
  filename: text('{MSH-10}.hl7', { expects: 'a name such as {MSH-10}.hl7, with no folder', test: isTemplate }),
  ...retrySettings,
  ...alertSettings,
};

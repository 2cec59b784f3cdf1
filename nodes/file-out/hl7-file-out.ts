import type { NodeAPI } from 'node-red';
import { prepareFolder } from '../../lib/folder/disk';
import { fileNameFrom, placeholdersIn } from '../../lib/folder/file-name';
import { FolderWriter } from '../../lib/folder/folder-writer';
import { readSettings } from '../../lib/settings';
import type { Delivery } from '../../lib/store/consumer';
import { plainDialect } from '../../lib/store/content';
import type { Content } from '../../lib/store/records';
import { startEndpoint } from '../common/endpoints';
import { engineOf } from '../common/engine';
import { inSourceCharset, protocolOf } from '../common/payloads';
import { queuePayload } from '../common/queue-payload';
import { onInput, registerNode } from '../common/register';
import { storedFlowMessage } from '../common/stored-message';
import { checkPath, valueAt } from '../common/values';
import { settings } from './settings';

const V2_PATH = /^[A-Z][A-Z0-9]{2}[-[.]/;

/** Text that is HL7 v2 is written as a link would send it: in the character set that it declares or came in. */
function asWritten(payload: unknown, source: Content | undefined): unknown {
  if (typeof payload !== 'string' || !/^\s*(MSH|FHS|BHS)\W/.test(payload)) return payload;
  const kept = inSourceCharset(payload, source);
  return typeof kept === 'string' ? plainDialect('v2').write(kept) : kept;
}

function nameOf(RED: NodeAPI, template: string, delivery: Delivery): string {
  const { key, message } = delivery;
  const msg = storedFlowMessage(delivery, 'message');
  const valueOf = (path: string): string => {
    if (path === 'key' || path === 'id') return String(delivery[path]);
    if (path === 'MSH-10') return message.controlId;
    // What is not of that protocol has no such field.
    const isInPayload = !!message.topic && V2_PATH.test(path) === (protocolOf(msg.payload) === 'v2');
    return path.startsWith('msg.') || isInPayload ? valueAt(RED, msg, path) : '';
  };
  return fileNameFrom(template, valueOf, key);
}

export = function (RED: NodeAPI): void {
  const engine = engineOf(RED);
  registerNode(RED, 'hl7-file-out', (node, config) => {
    const options = readSettings(settings, config);
    for (const path of placeholdersIn(options.filename))
      if (V2_PATH.test(path)) checkPath(plainDialect('v2'), 'filename', path);
    const folder = prepareFolder(engine.userDir ?? '.', options.folder);
    const endpoint = startEndpoint(engine, node, config, {
      kind: 'file-out',
      address: folder,
      limits: options,
      perLane: 1,
      deliver: (delivery) =>
        writer.write(delivery, () => ({ name: nameOf(RED, options.filename, delivery), bytes: delivery.message.body })),
      stop: () => writer.stop(),
    });
    const writer: FolderWriter = new FolderWriter(folder, endpoint.setup, options);
    onInput(node, async (msg) => {
      const ticket = engine.tracker.ticketOf(msg);
      msg.payload = asWritten(msg.payload, ticket?.delivery.message);
      await queuePayload(node, msg, ticket, endpoint.setup);
    });
  });
};

import { resolve } from 'node:path';
import type { NodeAPI } from 'node-red';
import { Hl7Error } from '../../lib/errors';
import { prepareFolder } from '../../lib/folder/disk';
import type { Rejected } from '../../lib/folder/file-intake';
import { FolderReader } from '../../lib/folder/folder-reader';
import { readSettings } from '../../lib/settings';
import type { Delivery } from '../../lib/store/consumer';
import { firstMessage, plainDialect } from '../../lib/store/content';
import { startEndpoint } from '../common/endpoints';
import { engineOf } from '../common/engine';
import { describe, type FlowMessage } from '../common/flow-message';
import { FlowSource } from '../common/flow-source';
import { payloadOf, protocolOf, type OutputForm } from '../common/payloads';
import { unpackProperties } from '../common/properties';
import { registerNode } from '../common/register';
import { checkPath } from '../common/values';
import { settings } from './settings';

/** Throws if the bytes are no message, as when a bad file is resent as it is. */
function acceptedMessage({ message, redelivered }: Delivery, link: string, output: OutputForm): FlowMessage {
  const { id, format, charset, body, properties } = message;
  const { filename, fileWarnings } = unpackProperties(properties);
  const envelope = firstMessage(plainDialect(format === 'v3' ? 'v3' : 'v2', charset), body);
  const msg: FlowMessage = { payload: payloadOf(envelope, output), filename, hl7: { id, link, redelivered } };
  describe(msg, { ...envelope.header, warnings: (fileWarnings as string[] | undefined) ?? envelope.header.warnings });
  return msg;
}

function rejectedMessage(
  { id, filename, bytes, envelope, error }: Rejected,
  link: string,
  output: OutputForm,
): FlowMessage {
  const payload = envelope ? payloadOf(envelope, output) : Buffer.from(bytes);
  const msg: FlowMessage = { payload, filename, hl7: { id, link, redelivered: false, warnings: [], error } };
  if (envelope) describe(msg, envelope.header);
  return msg;
}

export = function (RED: NodeAPI): void {
  const engine = engineOf(RED);
  registerNode(RED, 'hl7-file-in', (node, config) => {
    const options = readSettings(settings, config);
    const { output } = options;
    checkPath(plainDialect('v2', options.charset), 'orderBy', options.orderBy);
    const folder = prepareFolder(engine.userDir ?? '.', options.folder);
    const [doneFolder, errorFolder] = [resolve(folder, options.doneFolder), resolve(folder, options.errorFolder)];
    if (errorFolder === folder || (doneFolder === folder && options.after === 'move')) {
      throw new Hl7Error('BAD_SETTING', 'A file that was read cannot be moved to the folder that it came from');
    }
    const endpoint = startEndpoint(engine, node, config, {
      kind: 'file-in',
      address: folder,
      limits: options,
      perLane: options.inFlight,
      deliver: (delivery) => source.send(delivery, () => acceptedMessage(delivery, name, output)),
      stop: () => reader.stop(),
    });
    const name: string = endpoint.setup.name;
    const source: FlowSource = new FlowSource(node, engine.tracker, { ...endpoint.setup, settings: options });
    const rejected = (what: Rejected) => node.send([null, rejectedMessage(what, name, output)]);
    const reader: FolderReader = new FolderReader(endpoint, {
      ...options,
      folder,
      doneFolder,
      errorFolder,
      protocolOf,
      rejected,
    });
    source.start(endpoint);
  });
};

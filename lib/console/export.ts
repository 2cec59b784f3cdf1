// Many messages as one ZIP file, as they are stored or de-identified.
import { type DeidentifyOptions, deidentify } from '../deidentify/deidentify';
import { keepSetting, keptPaths } from '../deidentify/settings';
import { Hl7Error, faultOf } from '../errors';
import type { StoredContent } from '../store/queries/message';
import type { Store } from '../store/store';
import type { Caller, Deployment } from './deployment';
import { badRequest, required, type Input } from './input';
import { chosenMessages } from './repairs';
import { extensionOf, found, v2MessageOf } from './viewing';
import { MOST_ENTRIES, ZipWriter } from './zip';

export const EXPORT_FIELDS = ['store', 'ids', 'matching', 'form', 'secret', 'keep'];
const MOST_EXPORTED = Math.min(50_000, MOST_ENTRIES - 1);
/** So much is audited in one commit, and only then sent. */
const [BATCH, BATCH_BYTES] = [100, 4 * 2 ** 20];

function optionsOf(deployment: Deployment, input: Input): DeidentifyOptions | undefined {
  if (required(input.choice('form', ['deidentified', 'stored']), 'form') === 'stored') return undefined;
  const keep = keepSetting.parse(input.text('keep') ?? '');
  if (keep === undefined) throw badRequest(`"keep" must be ${keepSetting.expects}`);
  return { secret: input.text('secret') ?? deployment.ownSecret(), keep: keptPaths(keep) };
}

async function* zipOf(store: Store, ids: number[], user: string, options?: DeidentifyOptions): AsyncGenerator<Buffer> {
  const zip = new ZipWriter();
  const detail = options ? { form: 'deidentified', keep: options.keep?.join() || undefined } : { form: 'stored' };
  const leftOut: string[] = [];
  let batch: { messageId: number; channel: string; entry: Buffer }[] = [];
  async function audited(): Promise<Buffer> {
    const ready = batch;
    batch = [];
    await Promise.all(
      ready.map(({ messageId, channel }) => store.run('audit', { user, action: 'export', channel, messageId, detail })),
    );
    return Buffer.concat(ready.map(({ entry }) => entry));
  }

  for (const [at, id] of ids.entries()) {
    let content: StoredContent;
    let file: [name: string, content: Buffer];
    try {
      content = found(await store.query('messageContent', { id }));
      const number = String(at + 1).padStart(5, '0');
      // An id would lead from a de-identified message back to its original.
      if (options) file = [`${number}.hl7`, deidentify(v2MessageOf(content), options).toBuffer()];
      else file = [`${number}-message-${id}.${extensionOf(content)}`, content.body];
    } catch (error) {
      if (faultOf(error).code.startsWith('STORE_')) throw error;
      leftOut.push(`Message ${id}: ${faultOf(error).code}\r\n`);
      continue;
    }
    batch.push({ messageId: id, channel: content.channel, entry: await zip.add(...file) });
    const bytes = batch.reduce((sum, { entry }) => sum + entry.length, 0);
    if (batch.length >= BATCH || bytes > BATCH_BYTES) yield audited();
  }
  yield audited();
  if (leftOut.length > 0) yield zip.add('left-out.txt', Buffer.from(leftOut.join('')));
  yield zip.end();
}

export async function exportMessages(deployment: Deployment, input: Input, caller: Caller) {
  const options = optionsOf(deployment, input);
  const { store, ids } = await chosenMessages(deployment, input, caller);
  if (ids.length > MOST_EXPORTED) {
    throw new Hl7Error(
      'TOO_MANY_MESSAGES',
      `An export takes up to ${MOST_EXPORTED} messages. Narrow the search by time`,
    );
  }
  return zipOf(store, ids, caller.user, options);
}

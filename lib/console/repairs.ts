import { Hl7Error } from '../errors';
import { splitChannelId } from '../store/records';
import type { Store } from '../store/store';
import { editedContent } from './edit';
import { badRequest, required, type Input } from './input';
import { overviewOf } from './overview';
import { CRITERIA, FILTER_FIELDS, matchingIds, MOST_MESSAGES, readSearch } from './search';
import type { BulkResult } from './shapes';
import { storeOf, type Caller, type Deployment } from './deployment';
import { found } from './viewing';

/** Small enough that acknowledgements behind it barely wait. */
const BATCH = 100;

export async function chosenMessages(deployment: Deployment, input: Input, caller: Caller) {
  if (input.has('ids') === input.has('matching')) throw badRequest('Give either "ids" or "matching"');
  if (input.has('ids')) {
    const ids = [...new Set(input.ids('ids', MOST_MESSAGES))].sort((a, b) => a - b);
    return { store: storeOf(deployment, input.text('store')).store, ids };
  }
  const matching = input.nested('matching', FILTER_FIELDS);
  if (!CRITERIA.some((name) => matching.has(name))) {
    throw badRequest(`"matching" needs at least one of ${CRITERIA.join(', ')}`);
  }
  const search = readSearch(deployment, input.text('store'), matching, caller);
  return { store: search.store, ids: await matchingIds(search, caller), state: search.filter.state };
}

/** Goes through the messages in the order in which they were stored. Once begun, it does not stop for a caller who left. */
export async function actOnMany(deployment: Deployment, action: 'resend' | 'discard', input: Input, caller: Caller) {
  const allBranches = input.flag('allBranches');
  const { store, ids, state } = await chosenMessages(deployment, input, caller);
  // A queue is emptied from its end, or its sender would send the next message as each head goes.
  if (action === 'discard') ids.reverse();
  const result: BulkResult = { changed: [], skipped: [] };
  for (let start = 0; start < ids.length; start += BATCH) {
    const batch = { user: caller.user, ids: ids.slice(start, start + BATCH), state, allBranches };
    const { changed, skipped } = await store.run(action, batch).catch((error: Hl7Error) => {
      throw new Hl7Error(error.code, `${error.message}. It stopped at message ${ids[start]}, after ${start} others`);
    });
    result.changed.push(...changed);
    result.skipped.push(...skipped);
  }
  return result;
}

export async function resendEdited(store: Store, id: number, text: string, { user }: Caller) {
  const content = editedContent(found(await store.query('messageContent', { id })), text);
  const { changed, skipped } = await store.run('resendEdited', { user, id, content });
  if (skipped[0]) throw new Hl7Error(skipped[0].code, skipped[0].text);
  return changed[0];
}

export async function moveQueue(deployment: Deployment, input: Input, { user }: Caller): Promise<{ moved: number }> {
  const [from, to] = [required(input.text('from'), 'from'), required(input.text('to'), 'to')];
  const { id, store } = storeOf(deployment, input.text('store'), splitChannelId(to).owner);
  const { links, queues } = await overviewOf(deployment);
  const at = (channel: string) => (one: { store?: string; channel?: string }) =>
    one.store === id && one.channel === channel;
  if (![...links, ...queues].some(at(from))) throw new Hl7Error('NO_SUCH_QUEUE', '"from" is no queue of this store');
  const link = links.find(at(to));
  if (from === to || (!link && queues.find(at(to))?.orphaned !== false)) {
    throw badRequest('"to" must be the channel of another link or queue that is deployed on the same store');
  }
  if (splitChannelId(from).kind !== splitChannelId(to).kind) {
    throw badRequest('Inbound messages move to an inbound link, outbound to an outbound one, and a queue to a queue');
  }
  const moved = await store.run('moveQueue', { user, from, to, format: link?.protocol });
  if (typeof moved !== 'number') throw new Hl7Error(moved.code, moved.text);
  return { moved };
}

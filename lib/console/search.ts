import { setTimeout as sleep } from 'node:timers/promises';
import { Hl7Error } from '../errors';
import type { Filter } from '../store/queries/search';
import { channelId } from '../store/records';
import type { Store } from '../store/store';
import { badRequest, type Input } from './input';
import { DELIVERY_OUTCOMES, MESSAGE_STATES, type Page, type Summary } from './shapes';
import { storeOf, type Caller, type NamedStore, type Deployment } from './deployment';

export const CRITERIA = ['link', 'channel', 'state', 'outcome', 'from', 'to', 'type', 'controlId', 'patientId', 'text'];
export const FILTER_FIELDS = [...CRITERIA, 'before'];
/** The most messages that one request counts or acts on. */
export const MOST_MESSAGES = 100_000;

const PAGE = 50;
const LARGEST_PAGE = 1000;
/** A search answers after about this long with what it has, and says where to go on. */
const ANSWER_WITHIN_MS = 500;
const REST_PER_WORK = 2;

export interface Search extends NamedStore {
  filter: Filter;
}

export function readSearch(deployment: Deployment, storeId: string | undefined, input: Input, caller: Caller): Search {
  if (!caller.seesContent && (input.has('patientId') || input.has('text'))) {
    throw new Hl7Error('FORBIDDEN', 'Searching by patient ID or text needs the permission hl7.content');
  }
  const [link, channel] = [input.text('link'), input.text('channel')];
  if (link && channel) throw badRequest('Give "link" or "channel", not both');
  const ofLink = link
    ? (['in', 'out', 'replies', 'dest', 'file'] as const).map((kind) => channelId(kind, link))
    : undefined;
  const filter = {
    channels: channel ? [channel] : ofLink,
    state: input.choice('state', MESSAGE_STATES),
    outcome: input.choice('outcome', DELIVERY_OUTCOMES),
    from: input.time('from'),
    to: input.time('to'),
    type: input.text('type'),
    controlId: input.text('controlId'),
    patientId: input.text('patientId'),
    text: input.text('text'),
    before: input.integer('before'),
  };
  return { ...storeOf(deployment, storeId, link), filter };
}

export function withoutPatient<Message extends Summary>(message: Message): Message {
  return { ...message, patientId: undefined, errorDetail: undefined };
}

function note({ store, filter }: Search, { user }: Caller): Promise<void> {
  const [channel, another] = filter.channels ?? [];
  const scope = another ? { detail: filter } : { channel, detail: { ...filter, channels: undefined } };
  return store.run('audit', { user, action: 'search', ...scope });
}

async function* steps(store: Store, filter: Filter, wanted: () => number, signal: AbortSignal) {
  for (let { before } = filter; ;) {
    if (signal.aborted) throw new Hl7Error('CANCELLED', 'The search was cancelled');
    const [started, revision] = [performance.now(), store.revision];
    const step = await store.query('searchStep', { filter: { ...filter, before }, limit: wanted() });
    yield step;
    if (step.next === undefined) return;
    before = step.next;
    // It holds no lock, but on a small machine it would take a processor from the traffic.
    const givesWay = filter.text && store.revision !== revision;
    if (givesWay) await sleep(Math.min((performance.now() - started) * REST_PER_WORK, ANSWER_WITHIN_MS));
  }
}

export async function searchPage(search: Search, input: Input, caller: Caller): Promise<Page> {
  const limit = input.integer('limit', 1, LARGEST_PAGE) ?? PAGE;
  const deadline = performance.now() + ANSWER_WITHIN_MS;
  const page: Page = { store: search.id, messages: [] };
  const wanted = () => limit - page.messages.length;
  for await (const { messages, next } of steps(search.store, search.filter, wanted, caller.signal)) {
    page.messages.push(...(caller.seesContent ? messages : messages.map(withoutPatient)));
    page.next = next;
    if (wanted() === 0 || performance.now() > deadline) break;
  }
  // The later parts of a long search are worth a record only if they show something.
  if (search.filter.before === undefined || page.messages.length > 0) await note(search, caller);
  return page;
}

/** Oldest first. */
export async function matchingIds(search: Search, caller: Caller): Promise<number[]> {
  await note(search, caller);
  const ids: number[] = [];
  for await (const { messages } of steps(search.store, search.filter, () => LARGEST_PAGE, caller.signal)) {
    ids.push(...messages.map(({ id }) => id));
    if (ids.length > MOST_MESSAGES) {
      throw new Hl7Error('TOO_MANY_MESSAGES', `More than ${MOST_MESSAGES} messages match. Narrow the search by time`);
    }
  }
  return ids.reverse();
}

/** `before` keeps what arrives from now on out of an action on the counted messages. */
export async function countMatches(search: Search, caller: Caller): Promise<{ count: number; before: number }> {
  const ids = await matchingIds(search, caller);
  return { count: ids.length, before: (ids.at(-1) ?? 0) + 1 };
}

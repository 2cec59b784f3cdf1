// Where the form's sample comes from.
import type { MessageContent, Overview, Page } from '../../../lib/console/shapes';
import { messageOf } from '../../../lib/errors';
import { get, post } from '../../console/editor/api';
import { ask, messageArea } from '../../console/editor/dialog';
import { div, field, fill, h, notice, options } from '../../console/editor/dom';
import { fullTime } from '../../console/editor/wording';

const NOT_SAVED = 'The sample is not saved with the flow.';

export function pasteSample(text: string, use: (text: string) => void): void {
  const area = messageArea(text);
  ask({
    title: 'Paste a sample',
    body: [area, div('quiet', NOT_SAVED)],
    verb: 'Use',
    wide: true,
    act: async () => use(area.value),
  });
  area.select();
}

export async function pickSample(use: (text: string) => void): Promise<void> {
  const { links, queues } = await get<Overview>('overview');
  const places = [...links.filter(({ protocol, channel }) => channel && protocol === 'v2'), ...queues];
  const place = h('select', '', {}, options(places.map(({ name }, at) => [String(at), name])));
  const type = h('input', '', { type: 'text', placeholder: 'Any, or such as ORU' });
  const list = h('select', 'choices', { size: '10', required: true });
  const trouble = div('');
  let store = '';
  let latest: Promise<Page> | undefined;

  async function search(): Promise<void> {
    const chosen = places[Number(place.value)];
    if (!chosen) return fill(trouble, notice('warn', 'No link is deployed yet. Paste a sample instead.'));
    const filter = { store: chosen.store, channel: chosen.channel, type: type.value.trim() || undefined };
    const asked = (latest = post<Page>('messages/search', filter));
    const page = await asked.catch(messageOf);
    if (asked !== latest) return;
    if (typeof page === 'string') return fill(trouble, notice('bad', page));
    store = page.store;
    const label = ({ type, controlId, createdAt }: Page['messages'][number]) =>
      [fullTime(createdAt), type, controlId].join(' · ');
    fill(list, options(page.messages.map((message) => [String(message.id), label(message)])));
    list.selectedIndex = 0;
    fill(trouble, page.messages.length === 0 && div('quiet', 'No message matches.'));
  }
  place.onchange = type.onchange = search;
  ask({
    title: 'Take a sample from the store',
    body: [field('Link', place), field('Type', type), field('Newest messages', list), trouble, div('quiet', NOT_SAVED)],
    verb: 'Use',
    async act() {
      const { text, truncated } = await get<MessageContent>(`messages/${list.value}/content`, { store });
      if (truncated) return notice('warn', 'This message is too large for a sample.');
      use(text);
    },
  });
  await search();
}

// Prometheus's text format, version 0.0.4.
import { DELIVERY_OUTCOMES, type Counts, type LinkState, type Overview, type QueueCounts } from './shapes';

type Labels = Record<string, string | undefined>;
type Sample = [labels: Labels, value: number | undefined];

const UP = ['connected', 'ready', 'listening', 'idle', 'standby'];

function labelText(labels: Labels): string {
  const escape = (value = '') => value.replace(/[\\"]/g, '\\$&').replace(/\n/g, '\\n');
  return Object.entries(labels)
    .map(([name, value]) => `${name}="${escape(value)}"`)
    .join(',');
}

function family(name: string, help: string, samples: Sample[]): string {
  const type = name.endsWith('_total') ? 'counter' : 'gauge';
  const lines = samples.flatMap(([labels, value]) =>
    value === undefined ? [] : `${name}{${labelText(labels)}} ${value}\n`,
  );
  return `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${lines.join('')}`;
}

/** Each instance is scraped by itself, so a cluster's sums would be counted once for each. */
function own(link: LinkState): Pick<LinkState, 'state' | 'peers' | 'counts'> | undefined {
  return link.instances ? link.instances.find(({ self }) => self) : link;
}

export function metricsOf({ now, stores, links, queues }: Overview): string {
  const here = links.flatMap((link) => {
    const mine = own(link);
    return mine ? { ...link, ...mine, labels: { id: link.id, link: link.name, direction: link.direction } } : [];
  });
  const perLink = (value: (link: LinkState) => number | undefined) =>
    here.map((link): Sample => [link.labels, value(link)]);
  // Figures that could not be read are left out, so that a queue never seems empty by mistake.
  const readable = new Set<unknown>(stores.filter(({ error }) => !error).map(({ id }) => id));
  const holders = [...links.map((link) => ({ ...link, orphaned: false })), ...queues].filter(
    ({ store, channel }) => channel && readable.has(store),
  );
  const perQueue = (value: (queueCounts: QueueCounts) => number) =>
    holders.map(({ store, channel, name, orphaned, ...queueCounts }): Sample => {
      return [{ store, channel, name, orphaned: String(orphaned) }, value(queueCounts)];
    });
  const perOutcome = (outcomes: readonly (keyof Counts)[]) =>
    here.flatMap(({ labels, counts }) => outcomes.map((outcome): Sample => [{ ...labels, outcome }, counts[outcome]]));
  // prettier-ignore
  return [
    family('hl7_link_up', 'Whether the link is able to work.', perLink(({ state }) => Number(UP.includes(state)))),
    family('hl7_link_state', 'The state that the link is in.', here.map(({ labels, state }) => [{ ...labels, state }, 1])),
    family('hl7_link_connections', 'Open connections.', perLink(({ peers }) => peers.length)),
    family('hl7_link_alerts', 'Alerts that are not over.', perLink(({ alerts }) => alerts.length)),
    family('hl7_link_messages_total', 'Messages since Node-RED started.', perOutcome(['accepted', 'failed', 'duplicates'])),
    family('hl7_link_outcomes_total', 'Finished messages since Node-RED started.', perOutcome(DELIVERY_OUTCOMES)),
    family('hl7_link_retries_total', 'Repeated attempts since Node-RED started.', perLink(({ counts }) => counts.retries)),
    family('hl7_link_last_message_timestamp_seconds', 'When the last message passed.',
      perLink(({ lastMessageAt }) => lastMessageAt && lastMessageAt / 1000)),
    family('hl7_queue_waiting', 'Messages that are unsent or unfinished.', perQueue(({ waiting }) => waiting)),
    family('hl7_queue_awaiting', 'Sent messages that await an application ACK.', perQueue(({ awaiting }) => awaiting)),
    family('hl7_queue_errors', 'Messages in the error queue.', perQueue(({ errors }) => errors)),
    family('hl7_queue_oldest_age_seconds', 'How long the oldest message has waited.',
      perQueue(({ oldestAt = now }) => Math.max(0, now - oldestAt) / 1000)),
    family('hl7_store_up', 'Whether the store works.', stores.map(({ id, name, error }) => [{ store: id, name }, Number(!error)])),
  ].join('');
}

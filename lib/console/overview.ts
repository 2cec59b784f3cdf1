import { faultOf, Hl7Error, type Fault } from '../errors';
import { withinGrace } from '../link/connect';
import { LEASE_MS } from '../store/operations/channels';
import type { ChannelCounts } from '../store/queries/channel-counts';
import { channelId, splitChannelId } from '../store/records';
import type { Store } from '../store/store';
import { localReports, merged, NO_COUNTS, type InstanceReport, type LinkReport } from './reports';
import type { QueueCounts, LinkState, Overview, QueueState } from './shapes';
import type { DeployedLink, NamedStore, Deployment } from './deployment';
import { tableStates } from './tables';

/** The links' states are needed most when the store hangs. */
const TIMEOUT_MS = 4000;
const NOTHING: ChannelCounts = { channels: [], waiting: [], awaiting: [], errors: [], instances: [] };

async function channelCountsOf(store: Store): Promise<{ channelCounts: ChannelCounts; error?: Fault }> {
  try {
    let channelCounts: ChannelCounts | undefined;
    const counted = store.query('channelCounts').then((result) => (channelCounts = result));
    await withinGrace(counted, TIMEOUT_MS);
    if (!channelCounts) throw new Hl7Error('STORE_UNAVAILABLE', `The store did not answer within ${TIMEOUT_MS} ms`);
    return { channelCounts, error: store.failure && faultOf(store.failure) };
  } catch (error) {
    return { channelCounts: NOTHING, error: faultOf(store.failure ?? error) };
  }
}

/** This instance first, then the others that are alive. */
function instancesOf(deployment: Deployment, store: Store, { instances }: ChannelCounts): InstanceReport[] {
  // Heartbeats carry the database's time, which this machine's clock need not match.
  const now = instances.find(({ id }) => id === store.instance)?.seenAt ?? Date.now();
  const others = instances
    .filter(({ id, seenAt }) => id !== store.instance && seenAt > now - LEASE_MS)
    .map(({ id, name, report }) => ({ id, name, self: false, links: JSON.parse(report ?? '{}').links ?? [] }));
  return [
    { id: store.instance, name: store.leases.name, self: true, links: localReports(deployment, store) },
    ...others,
  ];
}

function queueCountsOf(channelCounts: ChannelCounts, channel: string | undefined): QueueCounts {
  const its = (countIn: { channel: string }) => countIn.channel === channel;
  const depth = channelCounts.waiting.find(its);
  return {
    waiting: depth?.count ?? 0,
    oldestId: depth?.oldestId,
    oldestAt: depth?.oldestAt,
    awaiting: channelCounts.awaiting.find(its)?.count ?? 0,
    errors: channelCounts.errors.find(its)?.count ?? 0,
  };
}

function linksOf(
  { id: storeId, store }: NamedStore,
  channelCounts: ChannelCounts,
  instances: InstanceReport[],
): LinkState[] {
  // A two-way link has a state for each direction.
  const all = instances.flatMap(({ links }) => links);
  const twoWay = new Set(all.filter((link) => link.twoWay).map(({ id }) => id));
  const keyOf = ({ id, direction }: LinkReport) => (twoWay.has(id) ? `${id} ${direction ?? 'in'}` : id);
  return [...new Set(all.map(keyOf))].map((key) => {
    const parts = instances.flatMap((instance) =>
      instance.links.filter((link) => keyOf(link) === key).map((report) => ({ instance, report })),
    );
    const reports = parts.map(({ report }) => report) as [LinkReport, ...LinkReport[]];
    const stored = channelCounts.channels.find((channel) => reports.some((report) => report.channel === channel.id));
    const owner = parts.find(({ instance }) => instance.id === stored?.owner);
    const { numbered, ...report } = merged(reports, owner?.report);
    const link = { ...report, ...queueCountsOf(channelCounts, report.channel), store: storeId };
    const states = parts.map(({ instance: { name, self }, report: { state, peers, counts } }) => {
      return { name, self, state, peers, counts };
    });
    const cluster = store.driver.shared && { owner: owner?.instance.name, instances: states };
    return { ...link, sequence: numbered ? stored?.sequence : undefined, ...cluster };
  });
}

/** Named queues, followers, and whatever holds messages for a link that is not there. */
function queuesOf(
  named: NamedStore,
  channelCounts: ChannelCounts,
  instances: InstanceReport[],
  links: LinkState[],
): QueueState[] {
  const { store } = named;
  const counted = [...channelCounts.waiting, ...channelCounts.awaiting, ...channelCounts.errors];
  const channels = new Set([...channelCounts.channels.map(({ id }) => id), ...counted.map(({ channel }) => channel)]);
  const ofLinks = new Set(links.map(({ channel }) => channel));
  return [...channels].flatMap((channel) => {
    if (ofLinks.has(channel)) return [];
    const { kind, owner: linkId } = splitChannelId(channel);
    const stored = channelCounts.channels.find(({ id }) => id === channel);
    const owner = instances.find(({ id }) => id === stored?.owner);
    const inbound = kind === 'replies' ? channelId('in', linkId) : undefined;
    const orphaned = inbound ? !ofLinks.has(inbound) : !owner && !store.leases.has(channel);
    const isListed = !orphaned && (kind === 'queue' || kind === 'follow');
    if (!isListed && !counted.some((countIn) => countIn.channel === channel)) return [];
    const name = channelCounts.channels.find(({ id }) => id === (inbound ?? channel))?.name ?? linkId;
    const queue = { store: named.id, channel, kind, name, orphaned, ...queueCountsOf(channelCounts, channel) };
    return { ...queue, owner: store.driver.shared ? owner?.name : undefined };
  });
}

function brokenLink({ id, name, failure }: DeployedLink): LinkState {
  const idle = { peers: [], counts: NO_COUNTS, rate: [], alerts: [], ...queueCountsOf(NOTHING, undefined) };
  return { id, name, state: 'broken', reason: failure?.text, ...idle };
}

const byName = (a: { name: string }, b: { name: string }): number => a.name.localeCompare(b.name);

export async function overviewOf(deployment: Deployment): Promise<Overview> {
  const parts = await Promise.all(
    deployment.stores().map(async (named) => {
      const { id, name, store } = named;
      const { channelCounts, error } = await channelCountsOf(store);
      const instances = instancesOf(deployment, store, channelCounts);
      const links = linksOf(named, channelCounts, instances);
      const queues = queuesOf(named, channelCounts, instances, links);
      return { state: { id, name, shared: store.driver.shared, error }, links, queues };
    }),
  );
  const working = parts.flatMap(({ links }) => links);
  const broken = deployment.links().filter(({ link }) => !link);
  const elsewhere = (link: LinkState) => !broken.some(({ id }) => id === link.id);
  return {
    now: Date.now(),
    stores: parts.map(({ state }) => state),
    links: [...working.filter(elsewhere), ...broken.map(brokenLink)].sort(byName),
    queues: parts.flatMap(({ queues }) => queues).sort(byName),
    tables: tableStates(deployment),
  };
}

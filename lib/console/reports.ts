// What an instance says of its links, and how the reports of several make one picture.
import type { Endpoint } from '../channel/endpoint';
import { Traffic } from '../channel/monitor';
import type { Link } from '../link/link';
import type { Store } from '../store/store';
import { isHalted, type Counts, type QueueCounts, type LinkState } from './shapes';
import type { Deployment } from './deployment';

export type LinkReport = Omit<LinkState, keyof QueueCounts | 'store' | 'sequence' | 'owner' | 'instances'> & {
  numbered: boolean;
};

export interface InstanceReport {
  id: string;
  name: string;
  self: boolean;
  links: LinkReport[];
}

export const NO_COUNTS: Counts = new Traffic().counts;

function reportOn(deployment: Deployment, link: Link): LinkReport {
  const status = link.status();
  const { id, name, direction, state, reason, listens, address, peers, counts, lastMessageAt, alerts } = status;
  const { protocol, sequence: numbered } = link.setup.settings;
  return {
    ...{ id, name, direction, protocol, state, reason, listens, address, peers, counts, lastMessageAt, numbered },
    twoWay: status.twoWay,
    channel: direction && link.channel,
    rate: deployment.rateOf(link.context.traffic),
    alerts: alerts.map(({ code, text }) => ({ code, text })),
  };
}

function reportOnEndpoint(deployment: Deployment, endpoint: Endpoint): LinkReport {
  const { id, name, kind, address, channel, monitor } = endpoint.setup;
  const { state, reason, alerts } = endpoint.status();
  return {
    ...{ id, name, kind, address, channel, state, reason, direction: endpoint.direction, peers: [], numbered: false },
    counts: { ...monitor.counts },
    lastMessageAt: monitor.lastMessageAt,
    rate: deployment.rateOf(monitor.traffic),
    alerts: alerts.map(({ code, text }) => ({ code, text })),
  };
}

export function localReports(deployment: Deployment, store: Store): LinkReport[] {
  const links = deployment
    .links()
    .flatMap(({ link }) => (link?.setup.store === store ? link.inUse.map((one) => reportOn(deployment, one)) : []));
  const endpoints = deployment.endpoints().filter(({ setup }) => setup.store === store);
  return [...links, ...endpoints.map((endpoint) => reportOnEndpoint(deployment, endpoint))];
}

/** The link as a whole. It has the state of the instance that does its work, and the sum of all counts. */
export function merged(reports: [LinkReport, ...LinkReport[]], owners: LinkReport | undefined): LinkReport {
  const working = reports.filter(({ state }) => state !== 'standby' && state !== 'unused');
  const lead = working.find(({ state }) => state === 'connected') ?? working.find((one) => one === owners);
  const sum = (value: (report: LinkReport) => number) => reports.reduce((total, one) => total + value(one), 0);
  const [first] = reports;
  const counts = { ...NO_COUNTS };
  for (const name of Object.keys(counts) as (keyof Counts)[]) counts[name] = sum((one) => one.counts[name]);
  // A stop that was ordered here counts before the others have reported it.
  const halted = isHalted(first) ? first : undefined;
  return {
    ...(halted ?? lead ?? working[0] ?? first),
    peers: reports.flatMap(({ peers }) => peers),
    counts,
    rate: first.rate.map((_, place) => sum(({ rate }) => rate[place] ?? 0)),
    lastMessageAt: Math.max(...reports.map(({ lastMessageAt }) => lastMessageAt ?? 0)) || undefined,
    alerts: [...new Map(reports.flatMap(({ alerts }) => alerts.map((alert) => [alert.code, alert] as const))).values()],
  };
}

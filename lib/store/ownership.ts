// Which instance should work which channel. The channels of one link stay together, as they may share a connection.
import { splitChannelId } from './records';

export interface Instance {
  id: string;
  /** The channels that it could work. */
  claims: Set<string>;
  /** Whether it takes part in spreading, and was heard from a moment ago. */
  spreads: boolean;
}

export interface Ownership {
  /** The live ones, in the same order for all. */
  instances: Instance[];
  /** By channel: the live instance that has it, or that it is being handed to. */
  owners: Map<string, string>;
}

export interface Move {
  channels: string[];
  to: string;
}

const groupOf = (channel: string): string => splitChannelId(channel).owner;
const kindOf = (channel: string): string => splitChannelId(channel).kind;

/** A free channel is left to the instance that has the rest of its link. */
export function mayTake({ instances, owners }: Ownership, instance: string, channel: string): boolean {
  if (owners.has(channel)) return owners.get(channel) === instance;
  const withTheRest = [...owners].flatMap(([other, owner]) => (groupOf(other) === groupOf(channel) ? owner : []));
  if (withTheRest.includes(instance)) return true;
  return !instances.some(({ id, claims }) => withTheRest.includes(id) && claims.has(channel));
}

interface Group {
  channels: string[];
  /** Such as "dial in". Flows run where the inbound channels are, so each sort is spread by itself. */
  sort: string;
  owner: string;
}

/** A two-way link claims its outbound channel only once it has the connection. */
function canWork({ claims }: Instance, channels: string[]): boolean {
  const isTwoWay = channels.some((channel) => kindOf(channel) === 'dial');
  return channels.every((channel) => claims.has(channel) || (isTwoWay && kindOf(channel) === 'out'));
}

function groupsIn({ instances, owners }: Ownership): Group[] {
  const byName = new Map<string, string[]>();
  for (const channel of [...owners.keys()].sort()) {
    byName.set(groupOf(channel), [...(byName.get(groupOf(channel)) ?? []), channel]);
  }
  return [...byName.values()].flatMap((channels) => {
    // A link that got split goes to the instance that has its connection, as "dial" comes first.
    const owner = channels
      .map((channel) => instances.find(({ id }) => id === owners.get(channel)))
      .find((instance) => instance && canWork(instance, channels));
    const sort = channels.map(kindOf).join(' ');
    return owner ? { channels, sort, owner: owner.id } : [];
  });
}

/** Gives groups new owners until no instance has two more than another, of one sort or in all. */
function spread(groups: Group[], instances: Instance[], staysPut: (group: Group) => boolean): void {
  const counts = new Map<string, number>();
  const count = (instance: string, sort = '') => counts.get(`${instance} ${sort}`) ?? 0;
  const tally = ({ owner, sort }: Group, change: number): void => {
    for (const what of [sort, '']) counts.set(`${owner} ${what}`, count(owner, what) + change);
  };
  for (const group of groups) tally(group, 1);
  const movable = groups.filter((group) => instances.some(({ id }) => id === group.owner) && !staysPut(group));
  for (let moved = true; moved;) {
    moved = false;
    for (const group of movable) {
      const { channels, sort, owner } = group;
      const [idlest] = instances
        .filter((instance) => canWork(instance, channels))
        .sort((a, b) => count(a.id, sort) - count(b.id, sort) || count(a.id) - count(b.id));
      const to = idlest?.id ?? owner;
      const excess = count(owner, sort) - count(to, sort);
      if (excess < 1 || (excess === 1 && count(owner) - count(to) < 2)) continue;
      tally(group, -1);
      group.owner = to;
      tally(group, 1);
      moved = true;
    }
  }
}

/** What an instance should hand over. Every instance works out the same plan, and carries out its own part. */
export function movesOf(instance: string, ownership: Ownership, canMove: (channel: string) => boolean): Move[] {
  const groups = groupsIn(ownership);
  const ours = ({ channels }: Group) => channels.filter((channel) => ownership.owners.get(channel) === instance);
  const staysPut = (group: Group) => !ours(group).every(canMove);
  spread(
    groups,
    ownership.instances.filter(({ spreads }) => spreads),
    staysPut,
  );
  return groups
    .filter((group) => group.owner !== instance && ours(group).length > 0 && !staysPut(group))
    .map((group) => ({ channels: ours(group), to: group.owner }));
}

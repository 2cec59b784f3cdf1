import { Hl7Error } from '../errors';
import type { Direction, Link } from '../link/link';
import { HIGHEST_NUMBER } from '../protocol/sequence';
import type { Halt, LinkCommand } from '../store/records';
import type { Store } from '../store/store';
import { required, type Input } from './input';
import { overviewOf } from './overview';
import { isHalted, type LinkState } from './shapes';
import { storeOf, type Caller, type Deployment } from './deployment';

export type LinkAction = 'suspend' | 'resume' | 'reset' | 'skip' | 'sequence';

type Controls = Pick<Link, 'setHalt' | 'command'>;

export interface Target {
  state: LinkState;
  channel: string;
  store: Store;
  /** Absent if only other instances have the link. */
  link?: Link;
}

export function directionIn(input: Input): Direction | undefined {
  return input.choice('direction', ['in', 'out']);
}

/** With no direction, both of a two-way link, the outbound one first. */
export async function targetsOf(
  deployment: Deployment,
  id: string,
  direction?: Direction,
): Promise<[Target, ...Target[]]> {
  const states = (await overviewOf(deployment)).links.filter(
    (link) => link.id === id && link.direction === (direction ?? link.direction),
  );
  const inUse = deployment.links().find((deployed) => deployed.id === id)?.link?.inUse;
  const [first, ...rest] = states.reverse().map((state): Target => {
    if (state.state === 'broken') throw new Hl7Error('LINK_BROKEN', `The link could not start: ${state.reason}`);
    if (!state.channel) throw new Hl7Error('LINK_UNUSED', `No mllp in or mllp out node uses the link "${state.name}"`);
    const { store } = storeOf(deployment, state.store);
    return { state, channel: state.channel, store, link: inUse?.find((link) => link.direction === state.direction) };
  });
  if (!first) throw new Hl7Error('NO_SUCH_LINK', `No such link is deployed${direction ? ' in that direction' : ''}`);
  return [first, ...rest];
}

/** The instances that run the link hear of these through the store. */
function remoteControls({ state, channel, store }: Target): Controls {
  return {
    setHalt: (halt: Halt | undefined, reason?: string) => store.run('setHalt', { channel, halt, reason }),
    command: (command: LinkCommand, id?: number) =>
      command === 'skip' && isHalted(state) && state.direction === 'out'
        ? store.run('skipHead', { channel, id })
        : store.run('command', { channel, command, id }),
  };
}

function headOf({ oldestId }: LinkState, expected: number | undefined): number {
  if (oldestId === undefined) throw new Hl7Error('QUEUE_EMPTY', 'No message is waiting');
  if (oldestId === (expected ?? oldestId)) return oldestId;
  throw new Hl7Error('STATE_CHANGED', `Message ${expected} is no longer the first in the queue`);
}

/** Resolves to the link's state afterwards. */
export async function actOnLink(
  deployment: Deployment,
  id: string,
  action: LinkAction,
  input: Input,
  { user }: Caller,
) {
  const sequence = action === 'sequence' ? required(input.integer('sequence', -1, HIGHEST_NUMBER), 'sequence') : 0;
  const direction = directionIn(input);
  const targets = await targetsOf(deployment, id, direction);
  for (const target of action === 'skip' || action === 'sequence' ? [targets[0]] : targets) {
    await actOn(deployment, target, action, { user, sequence, expectedId: input.integer('id') });
  }
  return (await targetsOf(deployment, id, direction))[0].state;
}

async function actOn(
  deployment: Deployment,
  target: Target,
  action: LinkAction,
  { user, sequence, expectedId }: { user: string; sequence: number; expectedId?: number },
): Promise<void> {
  const { state, channel, store } = target;
  const messageId = action === 'skip' ? headOf(state, expectedId) : undefined;
  if (action === 'sequence' && state.sequence === undefined) {
    throw new Hl7Error('NOT_NUMBERED', 'The link does not use sequence numbers');
  }
  const detail = action === 'sequence' ? { from: state.sequence, to: sequence } : undefined;
  // The record comes first, so that nothing is done without one.
  await store.run('audit', { user, action, channel, messageId, detail });
  const controls =
    target.link ?? deployment.endpoints().find(({ setup }) => setup.id === state.id) ?? remoteControls(target);
  if (action === 'suspend') await controls.setHalt('suspended', `Suspended by ${user}`);
  else if (action === 'resume') await controls.setHalt(undefined);
  else if (action === 'sequence') await store.run('setSequence', { channel, sequence });
  else await controls.command(action, messageId);
}

import { isHalted, type LinkState, type Overview, type QueueState } from '../../../lib/console/shapes';
import { linkPath, may, post } from './api';
import { ask, report, tell } from './dialog';
import { action, div, field, h, options, type Child } from './dom';
import { sendTest } from './test-message';
import type { Navigator } from './view';
import { counted } from './wording';

export function linkActions(link: LinkState, navigator: Navigator): Child {
  const { name, direction, oldestId, sequence, kind, twoWay } = link;
  const inbound = direction === 'in';
  const perform = async (what: string, body = {}): Promise<void> => {
    await post(linkPath(link.id, what), body);
    navigator.refresh();
  };
  const confirmed = (what: string, verb: string, title: string, body: string, fields = {}) => {
    return () => ask({ title, body, verb, destructive: true, act: () => perform(what, fields) });
  };
  const effect = !inbound ? 'Messages wait in the queue' : kind ? 'Files stay in the folder' : 'Senders cannot deliver';
  const suspend = confirmed(
    'suspend',
    'Suspend',
    `Suspend “${name}”?`,
    `${twoWay ? 'Nothing passes in either direction' : effect} until someone resumes it, even after a restart.`,
  );
  const reset = confirmed(
    'reset',
    'Reset',
    `Reset “${name}”?`,
    `Its connections are closed and made anew. ${inbound ? 'Senders repeat what was not answered' : 'A message that has no reply yet is sent again'}.`,
  );
  const skip = confirmed(
    'skip',
    'Skip',
    `Skip message ${oldestId}?`,
    `The first message of “${name}” moves to the error queue, and those behind it go ahead of it. You can resend it from there.`,
    { id: oldestId, direction },
  );
  const setSequence = (): void => {
    const input = h('input', '', { type: 'number', min: '-1', required: true, value: String(sequence) });
    ask({
      title: `Set the sequence number of “${name}”`,
      body: [
        field(inbound ? 'Number expected' : 'Next number', input),
        div('quiet', '0 forgets the number, and -1 resynchronises. A wrong number makes the receiver refuse messages.'),
      ],
      verb: 'Set',
      act: () => perform('sequence', { sequence: Number(input.value), direction }),
    });
  };
  const halted = isHalted(link);
  return [
    halted ? action('play', 'Resume', () => perform('resume').catch(report)) : action('pause', 'Suspend', suspend),
    kind
      ? action('refresh', 'Retry now', () => perform('reset').catch(report), { disabled: halted })
      : action('refresh', 'Reset', reset, { disabled: halted }),
    action('step-forward', 'Skip first', skip, { disabled: oldestId === undefined }),
    sequence !== undefined && action('sort-numeric-asc', 'Set number', setSequence),
    !kind &&
      may('content') &&
      action('paper-plane', 'Send test', () => sendTest(link, navigator), { disabled: halted }),
  ];
}

const TARGETS: Record<string, string> = {
  'queue:': 'queue with a queue in node',
  'dest:': 'destination or file out node',
  'file:': 'file in node',
};

export function moveAction(source: LinkState | QueueState, overview: Overview, navigator: Navigator): HTMLElement {
  const { store, channel: from = '', name, waiting } = source;
  const kind = from.slice(0, from.indexOf(':') + 1);
  const targets = [...overview.links, ...overview.queues.filter(({ orphaned }) => !orphaned)].filter(
    (other) => other.store === store && other.channel?.startsWith(kind) && other.channel !== from,
  );
  return action('share', 'Move to…', () => {
    const like = TARGETS[kind] ?? `${kind.slice(0, -1)}bound link`;
    if (targets.length === 0) return tell(`Deploy another ${like} on the same store first.`, 'warning');
    const choices = targets.map((target): [string, string] => [target.channel ?? '', target.name]);
    const select = h('select', '', { required: true }, options([['', 'Choose…'], ...choices]));
    ask({
      title: `Move ${counted(waiting, 'waiting message')} of “${name}”`,
      body: [
        field('Move to', select),
        div('quiet', 'They join its queue in the order in which they were stored, and are delivered at once.'),
      ],
      verb: 'Move',
      async act() {
        const { moved } = await post<{ moved: number }>('queues/move', { store, from, to: select.value });
        tell(`Moved ${counted(moved, 'message')}.`);
        navigator.refresh();
      },
    });
  });
}

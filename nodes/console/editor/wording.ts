import type { DeliveryOutcome, MessageState, Summary } from '../../../lib/console/shapes';
import { h, icon, span } from './dom';

export const number = (value: number): string => value.toLocaleString();

export function counted(count: number, noun: string): string {
  return `${number(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function duration(ms: number): string {
  const seconds = Math.max(0, Math.floor(ms / 1000));
  if (seconds < 60) return `${seconds} s`;
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min`;
  const hours = Math.floor(seconds / 3600);
  return hours < 48 ? `${hours} h ${Math.floor(seconds / 60) % 60} min` : `${Math.floor(hours / 24)} days`;
}

export function bytes(size: number): string {
  if (size < 1024) return counted(size, 'byte');
  return size < 2 ** 20 ? `${(size / 1024).toFixed(1)} KiB` : `${(size / 2 ** 20).toFixed(1)} MiB`;
}

export function fullTime(at: number): string {
  return new Date(at).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'medium', hourCycle: 'h23' });
}

/** Today's times go without their date. */
export function time(at: number): HTMLElement {
  const date = new Date(at);
  const day = date.toDateString() === new Date().toDateString() ? {} : ({ month: 'short', day: 'numeric' } as const);
  const clock = { hour: '2-digit', minute: '2-digit', second: '2-digit', hourCycle: 'h23' } as const;
  return h('time', 'quiet', { title: fullTime(at) }, date.toLocaleString(undefined, { ...day, ...clock }));
}

export const STATES: Record<MessageState, { tone: string; icon: string; meaning: string }> = {
  error: { tone: 'bad', icon: 'times-circle', meaning: 'It failed, and waits for someone to resend or discard it' },
  queued: { tone: 'warn', icon: 'clock-o', meaning: 'It waits to be sent, or for the flow to finish with it' },
  awaiting: { tone: 'warn', icon: 'hourglass-half', meaning: 'It was sent, and its application ACK has yet to come' },
  held: { tone: 'warn', icon: 'pause-circle', meaning: 'Its sender is waiting for the flow to answer' },
  done: { tone: 'good', icon: 'check-circle', meaning: 'It was acknowledged, or the flow finished with it' },
  resent: { tone: 'off', icon: 'repeat', meaning: 'It failed, and a copy took its place' },
  returned: { tone: 'off', icon: 'reply', meaning: 'It was not accepted, and is for its sender to repeat' },
  discarded: { tone: 'off', icon: 'trash', meaning: 'Someone gave it up' },
};

export const OUTCOMES: Record<DeliveryOutcome, (typeof STATES)['done']> = {
  delivered: { tone: 'good', icon: 'check-circle', meaning: 'It was acknowledged, queued or reported as delivered' },
  filtered: { tone: 'off', icon: 'filter', meaning: 'The flow passed it to no other system' },
  unconfirmed: {
    tone: 'warn',
    icon: 'question-circle',
    meaning: 'It was passed on, but nothing confirmed that it arrived',
  },
};

type MessageEnd = Pick<Summary, 'state' | 'outcome' | 'endedAt'>;

export function meaningOf({ state, outcome, endedAt }: MessageEnd): string {
  const { meaning } = outcome ? OUTCOMES[outcome] : STATES[state];
  return outcome && endedAt ? `${meaning}. It ended at “${endedAt}”` : meaning;
}

/** A message that is done shows its outcome. */
export function statePill(message: MessageEnd): HTMLElement {
  const { state, outcome } = message;
  const { tone, icon: name } = outcome ? OUTCOMES[outcome] : STATES[state];
  return h('span', `pill ${tone}`, { title: meaningOf(message) }, icon(name), outcome ?? state);
}

const KINDS: Record<string, string> = {
  in: 'in',
  out: 'out',
  dest: 'destination',
  file: 'folder',
  queue: 'queue',
  follow: 'follower',
  replies: 'ACKs out',
};

export function kindOf(channel: string): string {
  return KINDS[channel.split(':', 1)[0] ?? ''] ?? '';
}

export function kindTag(channel: string | undefined): HTMLElement | undefined {
  return channel ? span('tag', kindOf(channel)) : undefined;
}

/** Whether the channel's messages go through a flow that may queue them for several systems. */
export function fansOut(channel: string): boolean {
  return !/^(out|replies|dest):/.test(channel);
}

/** What a resend does with a message of this channel. */
export function resendEffect(channel: string, name: string, toAll = true): string {
  if (!fansOut(channel)) return `A copy is sent on “${name}”, after what is waiting there.`;
  const onward = toAll ? ', and on to every system that the flow sends to' : '';
  return `A copy goes through the flow of “${name}” again${onward}.`;
}

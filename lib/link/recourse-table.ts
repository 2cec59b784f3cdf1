// What a link does when things go wrong. The editor bundles this file too.
import { choice, integer, milliseconds, type Conflict, type SettingsOf } from '../settings';

export type Action = 'resend' | 'reset' | 'skip' | 'exit';

/** The first action of each trigger is its default. */
export const TRIGGERS = {
  noResponse: { setting: 'onNoResponse', actions: ['reset', 'resend', 'exit'] },
  maxNoResponse: { setting: 'onMaxNoResponse', actions: ['reset', 'exit'] },
  unmatchedReply: { setting: 'onUnmatchedReply', actions: ['exit', 'reset', 'skip'] },
  maxHangUp: { setting: 'onMaxHangUp', actions: ['reset', 'skip', 'exit'] },
  maxFailedRead: { setting: 'onMaxFailedRead', actions: ['reset', 'exit'] },
  nak: { setting: 'onNak', actions: ['resend', 'reset', 'skip'] },
  maxNak: { setting: 'onMaxNak', actions: ['skip', 'reset', 'exit'] },
  reject: { setting: 'onReject', actions: ['resend', 'reset', 'skip'] },
  maxReject: { setting: 'onMaxReject', actions: ['skip', 'reset', 'exit'] },
  maxNakSent: { setting: 'onMaxNakSent', actions: ['reset', 'exit'] },
  maxCannedNakSent: { setting: 'onMaxNakSent', actions: ['reset', 'exit'] },
  invalidMessage: { setting: 'onInvalidMessage', actions: ['skip', 'exit'] },
} as const;

export type Trigger = keyof typeof TRIGGERS;

function actionOf(trigger: Trigger) {
  const [standard, ...others] = TRIGGERS[trigger].actions;
  return choice<Action | 'ask'>(standard, ...others, 'ask');
}

const limit = (fallback: number) => integer(fallback, 0, 1_000_000);

export const recourseSettings = {
  onNoResponse: actionOf('noResponse'),
  maxNoResponse: limit(30),
  onMaxNoResponse: actionOf('maxNoResponse'),
  maxUnmatchedReplies: limit(2),
  onUnmatchedReply: actionOf('unmatchedReply'),
  maxHangUps: limit(2),
  onMaxHangUp: actionOf('maxHangUp'),
  maxFailedReads: limit(0),
  onMaxFailedRead: actionOf('maxFailedRead'),
  onNak: actionOf('nak'),
  maxNaks: limit(3),
  onMaxNak: actionOf('maxNak'),
  /** With `same`, AR and CR count as NAKs like any other. */
  onReject: choice<Action | 'ask' | 'same'>('same', ...TRIGGERS.reject.actions, 'ask'),
  maxRejects: limit(3),
  onMaxReject: actionOf('maxReject'),
  /** For these two, 0 sets no limit. */
  maxNaksSent: limit(0),
  maxCannedNaksSent: limit(0),
  onMaxNakSent: actionOf('maxNakSent'),
  onInvalidMessage: actionOf('invalidMessage'),
  askTimeout: milliseconds(60_000, 1),
  askFallback: choice<Action | 'default'>('default', 'resend', 'reset', 'skip', 'exit'),
};

export type RecourseSettings = SettingsOf<typeof recourseSettings>;

/** `unmatched`: the peer answered, but not in a way that counts. `lost`: it hung up, or refused the frame. */
export type FailureKind = 'silence' | 'nak' | 'reject' | 'stalled' | 'lost' | 'unmatched';

/** The trigger that the `count`th failure of that kind for one message fires, if it fires one. */
export function triggerFor(settings: RecourseSettings, kind: FailureKind, count: number): Trigger | undefined {
  const rows = {
    silence: ['noResponse', settings.maxNoResponse, 'maxNoResponse'],
    nak: ['nak', settings.maxNaks, 'maxNak'],
    reject: ['reject', settings.maxRejects, 'maxReject'],
    stalled: [undefined, 0, 'maxFailedRead'],
    lost: [undefined, settings.maxHangUps, 'maxHangUp'],
    unmatched: [undefined, settings.maxUnmatchedReplies, 'unmatchedReply'],
  } as const;
  const [each, most, beyond] = rows[kind];
  return count > most ? beyond : each;
}

export function actionFor(settings: RecourseSettings, trigger: Trigger): Action | 'ask' {
  const action = settings[TRIGGERS[trigger].setting];
  return action === 'same' ? settings.onNak : action;
}

/** Without numbers, a late reply to the first copy on the same connection could be credited to another message. */
export function allowedActions(trigger: Trigger, sequence: boolean): Action[] {
  return TRIGGERS[trigger].actions.filter((action) => sequence || trigger !== 'noResponse' || action !== 'resend');
}

export function fallbackFor({ askFallback }: RecourseSettings, trigger: Trigger): Action {
  return askFallback === 'default' ? TRIGGERS[trigger].actions[0] : askFallback;
}

export function recourseConflicts(settings: RecourseSettings & { sequence: boolean }): Conflict[] {
  const conflicts: Conflict[] = [];
  if (settings.onNoResponse === 'resend' && !settings.sequence) {
    conflicts.push({ setting: 'onNoResponse', text: 'Resending on the same connection needs sequence numbers' });
  }
  for (const [each, beyond] of [
    ['onNak', 'onMaxNak'],
    ['onReject', 'onMaxReject'],
  ] as const) {
    if (settings[each] !== 'skip' || settings[beyond] !== 'skip') continue;
    conflicts.push({
      setting: each,
      text: 'The two NAK actions cannot both be skip. To skip at the first NAK, set the limit to 0',
    });
  }
  const asking = (Object.keys(TRIGGERS) as Trigger[]).filter(
    (trigger) => settings[TRIGGERS[trigger].setting] === 'ask',
  );
  const unfit = asking.find(
    (trigger) => !allowedActions(trigger, settings.sequence).includes(fallbackFor(settings, trigger)),
  );
  if (unfit)
    conflicts.push({
      setting: 'askFallback',
      text: `"${settings.askFallback}" is no fallback for the trigger ${unfit}`,
    });
  return conflicts;
}

// The editor bundles this file too, so that the form refuses what the runtime would.
import { alertSettings } from '../channel/settings';
import { Hl7Error } from '../errors';
import { choice, flag, integer, milliseconds, readSettings, text, type Conflict, type SettingsOf } from '../settings';
import { transportSettings } from '../transport/settings';
import { v2Conflicts, v2Settings } from '../v2/settings';
import { v3Settings } from '../v3/settings';
import { recourseConflicts, recourseSettings } from './recourse-table';

export const ACK_MODES = {
  v2: ['original', 'commit', 'enhanced', 'delayed', 'none'],
  v3: ['immediate', 'deferred', 'queued'],
} as const;

const MIB = 2 ** 20;
const marker = (fallback: number) => integer(fallback, 1, 127);

export const linkSettings = {
  role: choice('auto', 'server', 'client'),
  protocol: choice('v2', 'v3'),
  ...transportSettings,
  idleTimeout: milliseconds(0),
  connectionPerMessage: flag(false),
  closeNotification: text(),
  connectMessage: text(),
  heartbeatMessage: text(),
  heartbeatInterval: milliseconds(10_000, 10),

  framing: choice('mllp', 'mllp2', 'hllp', 'none'),
  startByte: marker(0x0b),
  endDataByte: marker(0x1c),
  /** 0 leaves a trailer of one byte. */
  endBlockByte: integer(0x0d, 0, 127),
  /** With no framing, the silence that ends a message. */
  messagePause: milliseconds(500, 1),
  escapeFramingBytes: flag(false),
  hllpChecksum: choice('standard', 'with-size', 'off'),
  /** Retransmissions after a commit NAK or an HLLP NAK block. */
  maxFrameRetries: integer(5, 0, 1000),
  frameTimeout: milliseconds(10_000),
  maxMessageBytes: integer(64 * MIB, 64, 480 * MIB),
  maxBufferedBytes: integer(512 * MIB, 1024, Number.MAX_SAFE_INTEGER),

  ackMode: choice(...ACK_MODES.v2, ...ACK_MODES.v3),
  responseTimeout: milliseconds(30_000),
  replyMatch: choice('controlId', 'next', 'any'),
  ackText: text(),
  nakText: text(),
  splitBatches: flag(false),
  applicationAckTimeout: milliseconds(300_000, 1),
  pollInterval: milliseconds(5000, 10),
  sequence: flag(false),
  /** Message types that carry no number. */
  sequenceExempt: text(),
  duplicateWindow: milliseconds(24 * 3_600_000, 0, Number.MAX_SAFE_INTEGER),

  ...recourseSettings,
  ...alertSettings,

  ...v2Settings,
  ...v3Settings,
};

export type LinkSettings = SettingsOf<typeof linkSettings>;
export type AckMode = LinkSettings['ackMode'];

/** `original` is the default whatever the protocol, and v3's word for it is `immediate`. */
export function ackModeOf({ protocol, ackMode }: Pick<LinkSettings, 'protocol' | 'ackMode'>): AckMode {
  return protocol === 'v3' && ackMode === 'original' ? 'immediate' : ackMode;
}

/** Settings that are each allowed, but make no sense together. */
export function linkConflicts(settings: LinkSettings): Conflict[] {
  const { protocol, sequence, framing, startByte, endDataByte, endBlockByte } = settings;
  const ackMode = ackModeOf(settings);
  const modes: readonly string[] = ACK_MODES[protocol];
  const rules: [broken: boolean, setting: string, text: string][] = [
    [!modes.includes(ackMode), 'ackMode', `HL7 ${protocol} has the acknowledgement modes ${modes.join(', ')}`],
    [sequence && ackMode === 'none', 'sequence', 'Sequence numbers need acknowledgements'],
    [sequence && ackMode === 'immediate', 'sequence', 'In HL7 v3, sequence numbers need deferred or queued mode'],
    [protocol === 'v3' && framing === 'hllp', 'framing', 'HLLP carries HL7 v2 only'],
    [new Set([startByte, endDataByte, endBlockByte]).size < 3, 'startByte', 'The three framing bytes must differ'],
    [
      settings.replyMatch !== 'controlId' && !!(settings.connectMessage || settings.heartbeatMessage),
      'replyMatch',
      'The reply to a heartbeat or a message on connect would be credited to a queued message',
    ],
  ];
  const conflicts = rules.filter(([broken]) => broken).map(([, setting, text]) => ({ setting, text }));
  return [...conflicts, ...recourseConflicts(settings), ...(protocol === 'v2' ? v2Conflicts(settings) : [])];
}

export function readLinkSettings(config: object): LinkSettings {
  const settings = readSettings(linkSettings, config);
  const [conflict] = linkConflicts(settings);
  if (conflict) throw new Hl7Error('BAD_SETTING', `The setting "${conflict.setting}" does not fit: ${conflict.text}`);
  return { ...settings, ackMode: ackModeOf(settings) };
}

import { choice, flag, integer, text, type Setting, type SettingsOf } from '../settings';
import { isIdentifierRoot, parseIdentifier } from './identifier';
import { INTERACTION, isInteractionName } from './interactions';

export function listedInteractions(list: string): string[] {
  return list.split(/[\s,]+/).filter(Boolean);
}

function interaction(fallback: string): Setting<string> {
  return text(fallback, { expects: `an interaction name such as ${fallback}`, test: isInteractionName });
}

export const optionalCode = text('', { expects: 'a code without spaces', test: (value) => /^\S+$/.test(value) });

const device = text('', {
  expects: 'an OID or UUID, which ^ and an extension may follow',
  test: (value) => isIdentifierRoot(parseIdentifier(value).root),
});

/** What links and the wrapper node have in common. A blank interaction or code is not checked. */
export const wrapperSettings = {
  interactionId: text('', {
    expects: 'interaction names such as PRPA_IN201301UV02, separated by commas',
    test: (value) => listedInteractions(value).every(isInteractionName),
  }),
  processingCode: { ...choice('', 'P', 'T', 'D'), expects: 'P, T, D or blank' },
  processingModeCode: { ...choice('', 'T', 'A', 'I', 'R'), expects: 'T, A, I, R or blank' },
  versionCode: optionalCode,
  typeCodeForm: choice('element', 'attribute'),
  localDevice: device,
  remoteDevice: device,
  maxXmlDepth: integer(256, 8, 10_000),
};

export const v3Settings = {
  ...wrapperSettings,
  validateWrapper: flag(false),
  immediateAckInteraction: interaction(INTERACTION.immediateAck),
  acceptAckInteraction: interaction(INTERACTION.deferredAccept),
  applicationAckInteraction: interaction(INTERACTION.deferredAck),
};

export type WrapperSettings = SettingsOf<typeof wrapperSettings>;
export type V3Settings = SettingsOf<typeof v3Settings>;

/** With the link's acknowledgement mode: immediate, deferred or queued. */
export type V3LinkSettings = V3Settings & { ackMode?: string };

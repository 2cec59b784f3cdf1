import type { Fault, Finding } from '../errors';
import { MISMATCH_CODES } from './details';
import { childNamed, CONTROL_ACT, type V3Document } from './document';
import { kindOf } from './header';
import { INTERACTION, isOneOf } from './interactions';
import { listedInteractions, type V3LinkSettings, type WrapperSettings } from './settings';
import { isSequenceControl, structureFindings } from './structure';
import { readWrapper, type V3Wrapper } from './wrapper';

type Mismatch = keyof typeof MISMATCH_CODES;

function mismatch(name: Mismatch, location: string, allowed: string[]): Finding {
  const text = `${location} must be ${allowed.join(' or ')}`;
  return { severity: 'error', text, location, code: MISMATCH_CODES[name] };
}

function codeFindings(wrapper: V3Wrapper, settings: WrapperSettings): Finding[] {
  const compared = [
    ['processingCode', 'V3_WRONG_PROCESSING_CODE'],
    ['processingModeCode', 'V3_WRONG_PROCESSING_MODE'],
    ['versionCode', 'V3_WRONG_VERSION'],
  ] as const;
  return compared
    .filter(([name]) => settings[name] && wrapper[name] && wrapper[name] !== settings[name])
    .map(([name, fault]) => mismatch(fault, `${name}/@code`, [settings[name]]));
}

function wrongInteraction(allowed: string[]): Finding[] {
  return [mismatch('V3_WRONG_INTERACTION', 'interactionId/@extension', allowed)];
}

function isBare({ root }: V3Document): boolean {
  return !childNamed(root, ...CONTROL_ACT);
}

/** The protocol's own traffic passes, whatever interactions the link is for. */
function messageInteractionFindings(document: V3Document, wrapper: V3Wrapper, settings: WrapperSettings): Finding[] {
  const allowed = listedInteractions(settings.interactionId);
  const isProtocol =
    kindOf(document, wrapper) !== 'data' ||
    isSequenceControl(document, wrapper) ||
    (wrapper.acknowledgement !== undefined && isBare(document));
  return isProtocol || !allowed.length || allowed.includes(wrapper.interactionId) ? [] : wrongInteraction(allowed);
}

/** A bare acknowledgement has to be that of the link's mode. A response with content goes by its domain's name. */
function replyInteractionFindings(document: V3Document, wrapper: V3Wrapper, settings: V3LinkSettings): Finding[] {
  const { ackMode, acceptAckInteraction, applicationAckInteraction, immediateAckInteraction } = settings;
  const twoPhase = [acceptAckInteraction, applicationAckInteraction, INTERACTION.acceptOfAck];
  const polled = [INTERACTION.polledAck, INTERACTION.pollEmpty];
  let allowed = [immediateAckInteraction];
  if (ackMode === 'deferred') allowed = twoPhase;
  if (ackMode === 'queued') allowed = [...twoPhase, ...polled];
  const passes = !isBare(document) || isOneOf(wrapper.interactionId, INTERACTION.plainAccept, ...allowed);
  return passes ? [] : wrongInteraction(allowed);
}

/** Faults of structure first, then values that differ from the settings. */
export function messageFindings(document: V3Document, settings: WrapperSettings): Finding[] {
  const wrapper = readWrapper(document);
  const interaction = messageInteractionFindings(document, wrapper, settings);
  return [...structureFindings(document, wrapper), ...interaction, ...codeFindings(wrapper, settings)];
}

export function replyFindings(document: V3Document, settings: V3LinkSettings): Finding[] {
  const anyInteraction = messageFindings(document, { ...settings, interactionId: '' });
  return [...anyInteraction, ...replyInteractionFindings(document, readWrapper(document), settings)];
}

/** The first error among the findings. A mismatch is a rejection; a fault of structure is an error. */
export function refusalOf(findings: Finding[]): { outcome: 'error' | 'reject'; error: Fault } | undefined {
  const first = findings.find(({ severity }) => severity === 'error');
  if (!first) return undefined;
  const code = Object.entries(MISMATCH_CODES).find(([, detailCode]) => detailCode === first.code)?.[0];
  return { outcome: code ? 'reject' : 'error', error: { code: code ?? 'V3_INVALID_WRAPPER', text: first.text } };
}

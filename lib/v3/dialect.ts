import type { Dialect, Envelope, Polling, ReplyRequest } from '../protocol/dialect';
import { readSettings } from '../settings';
import { writeElement } from '../xml/content';
import { UTF_8 } from '../xml/encoding';
import { markDelivered } from './adopt';
import { buildMessage, routeLike } from './build';
import { readDocument, salvageDocument, type V3Document } from './document';
import { V3Envelope } from './envelope';
import { INTERACTION, isInteractionName } from './interactions';
import { documentOf, V3Message } from './message';
import { buildReply } from './reply';
import { listedInteractions, v3Settings, type V3LinkSettings, type V3Settings } from './settings';
import { readWrapper } from './wrapper';

const RECEIVED: ReplyRequest = { stage: 'accept', outcome: 'success' };

/** An interaction's schema requires a control act, and often a subject in that. These say that there is none. */
function emptyControlAct(like: V3Document | undefined): string {
  const nil = { typeCode: 'SUBJ', 'xmlns:xsi': 'http://www.w3.org/2001/XMLSchema-instance', 'xsi:nil': 'true' };
  const subject = like && /<([\w.-]+:)?subject[\s/>]/.test(like.text) ? writeElement('subject', nil) : '';
  return writeElement('controlActProcess', { classCode: 'CACT', moodCode: 'EVN', nullFlavor: 'NA' }, subject);
}

export function createV3Dialect(given: Partial<V3Settings> & { ackMode?: string }): Dialect & { polling: Polling } {
  const settings: V3LinkSettings = { ...readSettings(v3Settings, given), ackMode: given.ackMode };
  const { maxXmlDepth } = settings;

  const open = (bytes: Buffer): V3Envelope => new V3Envelope(readDocument(bytes, maxXmlDepth), settings);
  const documentIn = (envelope: Envelope): V3Document =>
    envelope instanceof V3Envelope ? envelope.document : readDocument(envelope.bytes, maxXmlDepth);

  /** A message with no content, from and to the same parties as `like`. */
  function bareMessage(interactionId: string, like: Envelope | undefined, sequenceNumber?: number): Envelope {
    const document = like && documentIn(like);
    const route = routeLike(document && readWrapper(document), settings);
    const controlAct = sequenceNumber === undefined ? undefined : emptyControlAct(document);
    const plan = { ...route, interactionId, acceptAckCode: 'AL', sequenceNumber, controlAct };
    return open(buildMessage(plan, settings, document ?? UTF_8));
  }

  return {
    read: (bytes) => ({ messages: [open(bytes)] }),
    write: (payload) =>
      (payload instanceof V3Message ? payload : new V3Message(documentOf(payload, maxXmlDepth))).toBuffer(),
    cannedNak: (bytes, request) => buildReply(salvageDocument(bytes, maxXmlDepth), request, settings),
    control(sequence, like) {
      // A peer that checks interactions is most likely to accept the one it is about to get.
      const known = [like?.header.type ?? '', ...listedInteractions(settings.interactionId)];
      return bareMessage(known.find(isInteractionName) ?? INTERACTION.deferredRequest, like, sequence);
    },
    polling: {
      request: (like) => bareMessage(INTERACTION.poll, like),
      confirm: (response, more) =>
        open(buildReply(documentIn(response), RECEIVED, settings, more ? INTERACTION.pollNext : INTERACTION.pollDone)),
      empty(poll) {
        const findings = [{ severity: 'info' as const, text: 'No message is waiting', location: '' }];
        return buildReply(documentIn(poll), { ...RECEIVED, findings, waiting: 0 }, settings, INTERACTION.pollEmpty);
      },
      deliver: (held, waiting) => markDelivered(readDocument(held, maxXmlDepth), waiting),
    },
  };
}

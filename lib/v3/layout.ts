import { CONTROL_ACT, RECEIVER, SENDER } from './document';

export interface Slot {
  names: string[];
  required?: boolean;
  repeats?: boolean;
}

/** The children of a transmission wrapper, in the schemas' order. */
export const LAYOUT: Slot[] = [
  { names: ['realmCode'], repeats: true },
  { names: ['typeId'] },
  { names: ['templateId'], repeats: true },
  { names: ['id'], required: true },
  { names: ['creationTime'], required: true },
  { names: ['securityText'] },
  { names: ['versionCode'] },
  { names: ['interactionId'], required: true },
  { names: ['profileId'], repeats: true },
  { names: ['processingCode'], required: true },
  { names: ['processingModeCode'], required: true },
  { names: ['acceptAckCode'], required: true },
  { names: ['sequenceNumber'] },
  { names: ['attachmentText'], repeats: true },
  { names: RECEIVER, required: true, repeats: true },
  { names: ['respondTo'], repeats: true },
  { names: SENDER, required: true },
  { names: ['attentionLine'], repeats: true },
  { names: ['acknowledgement'], repeats: true },
  { names: CONTROL_ACT },
];

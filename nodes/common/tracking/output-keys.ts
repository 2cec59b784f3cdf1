// The key of a queued message: first id/owner/refusals/place/ordinal, and then its position in any splits.
// Keys are stored, so their form is part of the store's format.
import { hash } from 'node:crypto';
import type { StoredMessage } from '../../../lib/store/records';
import type { FlowMessage } from '../flow-message';

export function shorten(text: string): string {
  return hash('sha256', text, 'base64url').slice(0, 12);
}

/** The digest tells apart messages of two stores, or of one that was restored, that have the same id. */
export function ownerHash({ digest, channel }: StoredMessage, nodeId: string): string {
  return shorten(`${digest} ${channel} ${nodeId}`);
}

/** Such as `.2.0`; '' for a message that is no part of a split. */
export function partsOf(msg: FlowMessage): string {
  type Parts = { index?: unknown; parts?: Parts } | undefined;
  let position = '';
  for (let parts = msg.parts as Parts; typeof parts?.index === 'number'; parts = parts.parts)
    position += `.${parts.index}`;
  return position;
}

export function outputKey(stem: string, ordinal: number, parts: string): string {
  return parts ? `${stem}/${ordinal}/${parts}` : `${stem}/${ordinal}`;
}

export function readKey(key: string): { owner?: string; refusals?: string; parts?: string } {
  const [, owner, refusals, , , parts] = key.split('/');
  return { owner, refusals, parts };
}

/** Another key for the same place, for when an earlier delivery has used `key` for another message. */
export function variantOf(key: string): string {
  const pieces = key.split('/');
  pieces[4] += '+';
  return pieces.join('/');
}

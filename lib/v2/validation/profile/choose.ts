// Which of several profiles a message is meant to follow.
import { piece, split } from '../../delimiters';
import { eventOf } from '../../groups/structure';
import type { V2Message } from '../../message';
import type { Remark } from '../settings';
import type { Profile } from './model';

const ANY_EVENT = /^(|\*|ALL|varies)$/i;

/** The entity identifier and the universal id of each repetition of MSH-21. */
function claimsOf({ content }: V2Message): string[] {
  const { field, repetition, component } = content.delimiters;
  return split(piece(content.decode(content.header()), field, 20), repetition)
    .flatMap((claim) => [piece(claim, component, 0), piece(claim, component, 2)])
    .map((claim) => content.unescape(claim).trim().toLowerCase());
}

function best(profiles: Profile[], score: (profile: Profile) => number): Profile[] {
  const scores = profiles.map(score);
  const highest = Math.max(...scores);
  return profiles.filter((_, at) => scores[at] === highest);
}

/** The profiles that fit equally well: by MSH-21, then by type and event, then by version. */
export function profilesFor(message: V2Message, profiles: Profile[]): Profile[] {
  const [type, event, structure] = [message.get('MSH-9.1'), eventOf(message), message.get('MSH-9.3')];
  const fit = (profile: Profile): number => {
    if (profile.messageType !== type) return 0;
    if (event && profile.event.split(/\W+/).includes(event)) return 3;
    if (ANY_EVENT.test(profile.event) || type === 'ACK' || !event) return 2;
    return profile.root.name === structure ? 1 : 0;
  };
  // With no type there is nothing to choose by, and a sole profile says best what else is missing.
  if (profiles.length === 1 && (!type || profiles.some(fit))) return profiles;
  const claims = claimsOf(message);
  const mentions = ({ identifiers }: Profile) => claims.filter((claim) => identifiers.has(claim)).length;
  // One identifier often stands for a whole guide, and so for profiles of several types.
  const candidates = profiles.some(fit) ? profiles.filter(fit) : profiles.filter(mentions);
  const version = message.get('MSH-12.1');
  return best(best(best(candidates, mentions), fit), (profile) => Number(profile.version === version));
}

export function noProfile(message: V2Message, profiles: Profile[]): Remark {
  const type = message.get('MSH-9.1');
  return profiles.some(({ messageType }) => messageType === type)
    ? { code: '201', location: 'MSH-9.2', text: 'names an event for which there is no profile' }
    : { code: '200', location: 'MSH-9.1', text: 'names no message type for which there is a profile' };
}

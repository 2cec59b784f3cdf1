import { linkConflicts, linkSettings, type LinkSettings } from '../../../lib/link/settings';
import { isEnvReference, isOmitted } from '../../../lib/settings';
import type { Conflict, EditorNode } from '../../editor';
import { usersOf } from '../../editor/links';
import { findNode } from '../../editor/workspace';
import { directionOf, listens } from './situation';

type Name = keyof LinkSettings;

/** For each setting that a conflict can name, the others that have a say in it. */
const PARTIES: Record<string, Name[]> = {
  ackMode: ['protocol'],
  sequence: ['ackMode', 'protocol'],
  framing: ['protocol'],
  startByte: ['endDataByte', 'endBlockByte'],
  replyMatch: ['connectMessage', 'heartbeatMessage'],
  onNoResponse: ['sequence'],
  onNak: ['onMaxNak'],
  onReject: ['onMaxReject'],
  askFallback: ['sequence'],
  sft: ['protocol', 'version'],
  fieldSeparator: ['protocol', 'encodingCharacters'],
  requireClientCert: ['role'],
};

/** Nothing for a variable, whose value only the runtime knows, or for a value that is not allowed. */
function known(link: EditorNode, name: Name): unknown {
  const [setting, value] = [linkSettings[name], link[name]];
  if (isOmitted(value)) return setting.fallback;
  return isEnvReference(value) ? undefined : setting.parse(value);
}

/** What else would keep the link from starting. */
function startConflicts(link: EditorNode, settings: LinkSettings): Conflict[] {
  const lacksTls = settings.requireClientCert && !link.tls && listens(settings.role, directionOf(usersOf(link)));
  return lacksTls ? [{ setting: 'requireClientCert', text: 'Client certificates need a TLS configuration' }] : [];
}

function replyLinkFault(link: EditorNode): string | undefined {
  if (link.replyLink === link.id) return 'A link cannot be its own reply link';
  const other = findNode(link.replyLink);
  if (!other) return undefined;
  if (other.replyLink === link.id) return "Two links cannot be each other's reply link";
  if (directionOf(usersOf(other).filter(({ id }) => id !== link.id)) === 'in') {
    return 'The reply link must send, but an mllp in node uses it';
  }
  const [ours, theirs] = [known(link, 'protocol'), known(other, 'protocol')];
  return ours && theirs && ours !== theirs ? 'The reply link must have the same protocol' : undefined;
}

/** The conflicts that hold whatever the link's variables turn out to be. */
export function conflictsOf(link: EditorNode): Conflict[] {
  const unknown = new Set<string>();
  const entries = Object.entries(linkSettings).map(([name, { fallback }]) => {
    const value = known(link, name as Name);
    if (value === undefined) unknown.add(name);
    return [name, value ?? fallback];
  });
  const settings = Object.fromEntries(entries) as LinkSettings;
  const certain = [...linkConflicts(settings), ...startConflicts(link, settings)].filter(
    ({ setting }) => ![setting, ...(PARTIES[setting] ?? [])].some((name) => unknown.has(name)),
  );
  const text = replyLinkFault(link);
  return text ? [...certain, { setting: 'replyLink', text }] : certain;
}

import type { FlowNode } from './job';

/** These get messages from their whole tab, with no wire. */
const LISTENERS = new Set(['catch', 'complete', 'status']);

const idsIn = (links: unknown): string[] => (Array.isArray(links) ? links : []);

/** The nodes that a message may come to from `starts`. In doubt, a node is among them. */
export function reachableFrom(starts: FlowNode[], flows: FlowNode[]): Set<FlowNode> {
  const byId = new Map(flows.map((node) => [node.id, node]));
  const ofType = (type: string) => flows.filter((node) => node.type === type);
  const [linksIn, queuesIn] = [ofType('link in'), ofType('hl7-queue-in')];
  const listeners = flows.filter(({ type }) => LISTENERS.has(type));

  function unwired({ id, type, links, linkType, queue }: FlowNode): FlowNode[] {
    if (type.startsWith('subflow:')) return flows.filter(({ z }) => `subflow:${z}` === type);
    if (type === 'hl7-queue-out') {
      return queuesIn.filter(
        (other) => other.queue === queue || `${queue}${other.queue}`.includes('$') || !other.queue,
      );
    }
    if (type !== 'link out' && type !== 'link call') return [];
    return linksIn.filter(
      (other) => linkType === 'dynamic' || idsIn(links).includes(other.id) || idsIn(other.links).includes(id),
    );
  }

  // What starts inside a subflow leaves by the instances around it.
  const around = new Set(starts);
  for (const { z } of around) for (const instance of ofType(`subflow:${z}`)) around.add(instance);
  const reached = new Set(around);
  for (const node of reached) {
    const wired = (node.wires ?? []).flat().flatMap((id) => byId.get(id) ?? []);
    for (const next of [...wired, ...unwired(node), ...listeners.filter(({ z }) => z === node.z)]) {
      if (!next.d && !byId.get(next.z ?? '')?.disabled) reached.add(next);
    }
  }
  return reached;
}

import type { Node } from 'node-red';
import { isUncompiledFunction, reachesOut } from './node-traits';
import type { Copy } from './ticket';

const LONGEST_WAIT_MS = 10_000;
/** A function that is stopped loses its timers, so it often never finishes. */
const LONGEST_FUNCTION_WAIT_MS = 3000;

interface OpenRequest {
  node: Node;
  ticketId: number;
  channel: string;
  timer: NodeJS.Timeout;
}

/** Work that nodes began before a deploy, and that is still under way. A redelivery must not overtake it. */
export class OpenRequests {
  private readonly open = new Set<OpenRequest>();

  constructor(private readonly onChange: () => void) {}

  holdsUp(channel: string): boolean {
    return [...this.open].some((request) => request.channel === channel);
  }

  /** Takes a copy that a deploy has withdrawn. */
  add({ node, ticket, arrived, sent }: Copy): void {
    const isFunction = node.type === 'function' && !isUncompiledFunction(node);
    if (!arrived || sent !== 'nowhere' || !(isFunction || reachesOut(node))) return;
    const timer = setTimeout(
      () => this.close(request),
      isFunction ? LONGEST_FUNCTION_WAIT_MS : LONGEST_WAIT_MS,
    ).unref();
    const request: OpenRequest = { node, ticketId: ticket.id, channel: ticket.source.channel, timer };
    this.open.add(request);
  }

  answered(node: Node, ticketId: number): void {
    for (const request of this.open)
      if (request.node === node && request.ticketId === ticketId) return this.close(request);
  }

  private close(request: OpenRequest): void {
    clearTimeout(request.timer);
    this.open.delete(request);
    this.onChange();
  }
}

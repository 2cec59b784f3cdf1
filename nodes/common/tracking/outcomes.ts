// How the fates of a message's copies add up to its result.
import type { Node } from 'node-red';
import type { DeliveryOutcome } from '../../../lib/store/records';
import { failureAt } from './failures';
import { labelOf, wireCount, wiresOf } from './node-traits';
import type { Copy, FlowResult, Ticket, Verdict } from './ticket';

/** Doubt about one branch outweighs the delivery of another. */
const RANKS: Record<DeliveryOutcome, number> = { filtered: 1, delivered: 2, unconfirmed: 3 };
const VERDICT_RANKS: Record<Verdict, number> = { filtered: 1, delivered: 2, failed: 3, retry: 4 };
const NO_OUTCOME = { code: 'NO_OUTCOME', text: 'The message reached no outcome node, and was queued nowhere' };

const warned = new WeakSet<Node>();

function end(ticket: Ticket, outcome: DeliveryOutcome, node: Node): void {
  // A debug node beside the real flow is not where a message was filtered.
  const rank = node.type === 'debug' ? 0 : RANKS[outcome];
  if (rank > (ticket.ending?.rank ?? -1)) ticket.ending = { outcome, endedAt: labelOf(node), rank };
}

export function warnUnconfirmed(source: Node, node: Node, why: string): void {
  if (warned.has(node)) return;
  warned.add(node);
  source.warn(`UNCONFIRMED: Messages end as unconfirmed at the node "${labelOf(node)}" (${node.type}). ${why}`);
}

/** `why` says what cannot be known, and how to cure that. */
export function endUnconfirmed({ ticket, node }: Copy, why: string): void {
  end(ticket, 'unconfirmed', node);
  warnUnconfirmed(ticket.source.node, node, why);
}

export function isLastFunction(node: Node): boolean {
  return node.type === 'function' && wireCount(node) === 0;
}

/** Notes the end of a copy that went on to no other node. */
export function endAtLeaf(copy: Copy): void {
  const { ticket, node, sent, waited } = copy;
  const isSink = wiresOf(node).length === 0;
  // A last function that awaited something has done the flow's work itself.
  if (isLastFunction(node) && (isSink || waited)) return end(ticket, 'delivered', node);
  if (sent === 'nowhere' && !isSink) return end(ticket, 'filtered', node);
  let confirmed: Copy | undefined = copy;
  while (confirmed && !confirmed.confirmed) confirmed = confirmed.parent;
  if (confirmed) end(ticket, 'delivered', confirmed.node);
  else if (!isLastFunction(node)) end(ticket, 'filtered', node);
  else endUnconfirmed(copy, 'It returns the message to an output with no wire. Wire that on, or to an outcome node');
}

function descendsFrom(copy: Copy | undefined, ancestor: Copy | undefined): boolean {
  while (copy && copy !== ancestor) copy = copy.parent;
  return !!copy;
}

/** A verdict overrides the failures on its own way. That of another branch would be lost without a trace. */
function openProblems({ problems = [], verdicts = [], source }: Ticket) {
  return problems.filter(({ kind, copy }) => {
    if (kind.endsWith('status') && copy?.examined && !source.isDestination) return false;
    // After a connection error, http request passes the message on all the same, and nothing has looked at it.
    const isBlind = (given: (typeof verdicts)[number]) =>
      kind === 'raised' &&
      given.verdict === 'delivered' &&
      given.copy.parent === copy &&
      copy?.node.type !== 'function';
    return !verdicts.some((given) => descendsFrom(given.copy, copy) && !isBlind(given));
  });
}

/** `tickets` are a message's own and those of what joins made of it, none of which has a copy left. */
export function resultOf(tickets: Ticket[], { source }: Ticket): FlowResult {
  let given: NonNullable<Ticket['verdicts']>[number] | undefined;
  let ending: Ticket['ending'];
  let queuedAt: string | undefined;
  for (const ticket of tickets) {
    for (const one of ticket.verdicts ?? [])
      if (!given || VERDICT_RANKS[one.verdict] > VERDICT_RANKS[given.verdict]) given = one;
    if ((ticket.ending?.rank ?? -1) > (ending?.rank ?? -1)) ending = ticket.ending;
    queuedAt ??= ticket.queuedAt;
  }
  if (given?.verdict === 'retry' || given?.verdict === 'failed') {
    const { verdict, copy, detail } = given;
    const cause = copy.ticket.problems?.find((problem) => descendsFrom(copy, problem.copy))?.failure;
    const what = verdict === 'retry' ? 'asked for a retry' : 'marked the message as failed';
    const failure = cause ?? failureAt(copy.node, 'FLOW_VERDICT', what, detail);
    return { failure, retry: verdict === 'retry' ? 'always' : 'never' };
  }
  const problems = tickets.some(({ problems }) => problems) ? tickets.flatMap(openProblems) : [];
  // A branch that may work next time gets its retry, even if another never will.
  const problem = problems.find(({ kind }) => !kind.startsWith('refused')) ?? problems[0];
  if (problem) return { failure: problem.failure, retry: problem.kind.startsWith('refused') ? 'never' : 'by-setting' };
  if (given && (given.verdict === 'delivered' || !queuedAt))
    return { outcome: given.verdict, endedAt: labelOf(given.copy.node) };
  if (queuedAt && (given || ending?.outcome !== 'unconfirmed')) return { outcome: 'delivered', endedAt: queuedAt };
  if (source.settings.requireOutcome && !queuedAt) return { failure: NO_OUTCOME, retry: 'by-setting' };
  return { outcome: ending?.outcome ?? 'filtered', endedAt: ending?.endedAt ?? labelOf(source.node) };
}

// The four calls that an ordinary message causes (accept, enqueue, settle and finish) run many at a time, in one
// statement. What is unusual, such as a duplicate or a sequence number, is left to the operations themselves.
import type { Committed, NumberedCall } from '../driver';
import { asKey, GIVEN_COLUMNS, valueOf } from '../message-row';
import type { InputOf } from '../operations';
import type { Ending, NewMessage, StoreEvent } from '../records';
import { storable, type Parameter } from '../sql';
import { BULK } from './bulk-statement';
import { topicOf } from './events';
import type { Command, Session } from './session';

/** Beyond this, sending the bodies takes longer than the round trips that are saved. */
const MOST_BYTES = 2 ** 20;
/** The name has to fit a notification. */
const LONGEST_CHANNEL = 1000;

const inJson = (value: Parameter) => (Buffer.isBuffer(value) ? `\\x${value.toString('hex')}` : (value ?? undefined));

/** Neighbouring calls that can share the statement. */
export class Bulk {
  readonly calls: NumberedCall[] = [];
  private readonly messages: NewMessage[] = [];
  private readonly added: object[] = [];
  private readonly closed = new Map<number, object>();
  /** The statement cannot see its own rows, so it must not be given two that would find each other. */
  private readonly identities = new Set<string>();
  private bytes = 0;
  private bodyBytes = 0;

  /** Returns false, and is unchanged, if the call does not fit. */
  add(call: NumberedCall): boolean {
    return this.tryAdd(call) && this.calls.push(call) > 0;
  }

  /** It gives no row if it declines, which it also does unless the instance's receipt is `oldReceipt`. */
  statement(session: Session, instance: string, oldReceipt: string | undefined, newReceipt: string): Command {
    const { added, closed, messages } = this;
    // prettier-ignore
    const parameters = [
      instance, oldReceipt, newReceipt, topicOf(session), JSON.stringify(added),
      Buffer.concat(messages.map(({ body }) => body)), JSON.stringify([...closed.values()]), `{${[...closed.keys()]}}`,
    ];
    return { sql: closed.size === 0 ? BULK.adding : added.length === 0 ? BULK.closing : BULK.both, parameters };
  }

  /** The statement's receipt ends with the last id that there was before it. */
  outcome(receipt: string): Omit<Committed, 'wrote'> {
    const idBefore = Number(receipt.split(' ')[1]);
    let id = idBefore;
    const results = this.calls.map(({ name }) => {
      if (name === 'accept') return [{ kind: 'stored', id: ++id }];
      return name === 'enqueue' ? ++id : name === 'settle' ? 'settled' : undefined;
    });
    const events = this.messages.map(({ channel, lane }, index): StoreEvent => {
      return { type: 'added', channel, id: idBefore + index + 1, lane: asKey(lane) };
    });
    return { results, events };
  }

  private tryAdd({ name, input }: NumberedCall): boolean {
    switch (name) {
      case 'accept': {
        const { arrivals } = input as InputOf<'accept'>;
        const [arrival] = arrivals;
        if (arrivals.length !== 1 || arrival?.state !== 'queued' || arrival.numbered) return false;
        return this.insert(arrival.message, true);
      }
      case 'enqueue': {
        const { message, key } = input as InputOf<'enqueue'>;
        return this.insert(message, false, key);
      }
      case 'finishAll': {
        const all = (input as InputOf<'finishAll'>).flatMap((ending) => ending.ids.map((id) => ({ id, ending })));
        if (all.length === 0 || all.some(({ id }) => this.closed.has(id))) return false;
        for (const { id, ending } of all.sort((a, b) => a.id - b.id)) if (!this.closed.has(id)) this.close(id, ending);
        return true;
      }
      case 'settle': {
        const settle = input as InputOf<'settle'>;
        const { id, channel, reply, outcome = 'delivered', endedAt } = settle;
        if (settle.awaits || settle.failure || settle.finalReply || settle.sequence !== undefined) return false;
        if (this.closed.has(id) || !this.makeRoom(reply?.length ?? 0)) return false;
        this.close(id, { outcome, endedAt }, { channel: storable(channel), reply: inJson(reply) });
        return true;
      }
      default:
        return false;
    }
  }

  private makeRoom(bytes: number): boolean {
    if (this.bytes + bytes > MOST_BYTES) return false;
    this.bytes += bytes;
    return true;
  }

  private insert(message: NewMessage, isArrival: boolean, key?: string): boolean {
    const { channel, digest, body, properties = '' } = message;
    const sourceKey = storable(key) as string | null;
    const identity = isArrival ? digest + channel : sourceKey;
    if (channel.length > LONGEST_CHANNEL || (identity !== null && this.identities.has(identity))) return false;
    if (!this.makeRoom(body.length + properties.length)) return false;
    if (identity !== null) this.identities.add(identity);
    const row: Record<string, unknown> = {
      size: body.length,
      source_key: sourceKey,
      bodyAt: this.bodyBytes,
      isArrival,
    };
    for (const column of GIVEN_COLUMNS) row[column.name] = inJson(valueOf(message, column));
    this.bodyBytes += body.length;
    this.added.push(row);
    this.messages.push(message);
    return true;
  }

  private close(id: number, { outcome, endedAt }: Ending, others?: object): void {
    this.closed.set(id, { id, outcome, end_node: storable(endedAt), ...others });
  }
}

/** Splits calls, in their order, into those that can run in bulk and those between them. */
export function inRuns(calls: NumberedCall[]): (Bulk | { calls: NumberedCall[] })[] {
  const runs: ReturnType<typeof inRuns> = [];
  for (const call of calls) {
    const last = runs.at(-1);
    if (last instanceof Bulk && last.add(call)) continue;
    const bulk = new Bulk();
    if (bulk.add(call)) runs.push(bulk);
    else if (last && !(last instanceof Bulk)) last.calls.push(call);
    else runs.push({ calls: [call] });
  }
  return runs;
}

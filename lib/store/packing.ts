// Between threads, a flat list of plain values travels several times faster than objects and Buffers do.
// So the calls and results that every message causes are laid out flat, and the rest go as they are.
import type { Committed, NumberedCall } from './driver';
import { GIVEN_COLUMNS } from './message-row';
import type { InputOf, OperationName } from './operations';
import type { Acceptance } from './operations/inbound';
import type { DeliveryOutcome, NewMessage, StoreEvent } from './records';

/** The bytes of one commit go through this much memory that both threads see. What does not fit is copied. */
export const SHARED_BYTES = 256 * 1024;

/** V8 copies an object faster than it grows one by computed names. */
const BLANK_MESSAGE = Object.fromEntries([
  ['body', undefined],
  ...GIVEN_COLUMNS.map(({ field }) => [field, undefined]),
]);

/** A Buffer arrives on another thread as a plain Uint8Array. */
export function withBuffers<Value>(value: Value): Value {
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Uint8Array) return Buffer.from(value.buffer, value.byteOffset, value.length) as Value;
  const parts = value as Record<string, unknown>;
  for (const name of Object.keys(value)) parts[name] = withBuffers(parts[name]);
  return value;
}

/** Lays out one commit's calls. `shared` is in use until that commit is over. */
export class Packer {
  readonly values: unknown[] = [];
  readonly transfers: ArrayBuffer[] = [];
  private used = 0;

  constructor(private readonly shared: Buffer) {}

  call({ name, serial, input }: NumberedCall): void {
    const { values } = this;
    values.push(name, serial);
    if (name === 'accept') {
      const { channel, duplicateWindowMs, arrivals } = input as InputOf<'accept'>;
      values.push(channel, duplicateWindowMs, arrivals.length);
      for (const { message, state, numbered } of arrivals) {
        this.message(message);
        values.push(state, numbered);
      }
    } else if (name === 'enqueue') {
      const { message, key } = input as InputOf<'enqueue'>;
      this.message(message);
      values.push(key);
    } else if (name === 'settle') {
      const { channel, id, sequence, awaits, failure, outcome, endedAt, reply, finalReply } =
        input as InputOf<'settle'>;
      values.push(channel, id, sequence, awaits, failure, outcome, endedAt, this.bytes(reply), this.bytes(finalReply));
    } else if (name === 'finishAll') {
      const groups = input as InputOf<'finishAll'>;
      values.push(groups.length);
      for (const { outcome, endedAt, ids } of groups) {
        values.push(outcome, endedAt, ids.length);
        for (const id of ids) values.push(id);
      }
    } else values.push(input);
  }

  private message(message: NewMessage): void {
    this.values.push(this.bytes(message.body));
    for (const { field, type } of GIVEN_COLUMNS) {
      this.values.push(type === 'bytes' ? this.bytes(message[field] as Buffer | undefined) : message[field]);
    }
  }

  /** Returns the length of bytes that were put in the shared memory, and otherwise a copy of them. */
  private bytes(bytes: Buffer | undefined): number | ArrayBuffer | undefined {
    if (!bytes) return undefined;
    if (this.used + bytes.length <= this.shared.length) {
      this.shared.set(bytes, this.used);
      this.used += bytes.length;
      return bytes.length;
    }
    const { buffer } = new Uint8Array(bytes);
    this.transfers.push(buffer);
    return buffer;
  }
}

/** Reads what a Packer laid out, in the same order. */
export class Unpacker {
  private at = 0;
  private used = 0;

  constructor(
    private readonly values: unknown[],
    private readonly shared: Buffer,
  ) {}

  calls(): NumberedCall[] {
    const calls: NumberedCall[] = [];
    while (this.at < this.values.length) {
      const name = this.next<OperationName>();
      calls.push({ name, serial: this.next(), input: this.input(name) });
    }
    return calls;
  }

  private input(name: OperationName): unknown {
    if (name === 'accept') {
      const input: InputOf<'accept'> = { channel: this.next(), duplicateWindowMs: this.next(), arrivals: [] };
      for (let count = this.next<number>(); count > 0; count--) {
        input.arrivals.push({ message: this.message(), state: this.next(), numbered: this.next() });
      }
      return input;
    }
    if (name === 'enqueue') return { message: this.message(), key: this.next() };
    if (name === 'finishAll') return this.finished();
    if (name !== 'settle') return withBuffers(this.next());
    // prettier-ignore
    return {
      channel: this.next(), id: this.next(), sequence: this.next(), awaits: this.next(), failure: this.next(),
      outcome: this.next(), endedAt: this.next(), reply: this.bytes(), finalReply: this.bytes(),
    } satisfies Record<keyof InputOf<'settle'>, unknown>;
  }

  private finished(): InputOf<'finishAll'> {
    const groups: InputOf<'finishAll'> = [];
    for (let count = this.next<number>(); count > 0; count--) {
      const [outcome, endedAt, length] = [this.next<DeliveryOutcome>(), this.next<string>(), this.next<number>()];
      groups.push({ outcome, endedAt, ids: this.values.slice(this.at, (this.at += length)) as number[] });
    }
    return groups;
  }

  private message(): NewMessage {
    const message: Record<string, unknown> = { ...BLANK_MESSAGE };
    message.body = this.bytes();
    for (const { field, type } of GIVEN_COLUMNS) message[field] = type === 'bytes' ? this.bytes() : this.next();
    return message as unknown as NewMessage;
  }

  private bytes(): Buffer | undefined {
    const packed = this.next<number | ArrayBuffer | undefined>();
    if (typeof packed === 'number') return this.shared.subarray(this.used, (this.used += packed));
    return packed && Buffer.from(packed);
  }

  private next<Value>(): Value {
    return this.values[this.at++] as Value;
  }
}

/** The id, if all that an `accept` has to say is that it stored one new message. */
function loneId(acceptances: Acceptance[]): number | undefined {
  const [only] = acceptances;
  return acceptances.length === 1 && only?.kind === 'stored' && only.originId === undefined ? only.id : undefined;
}

export function packCommitted({ wrote, results, events }: Committed, calls: NumberedCall[]): unknown[] {
  const values: unknown[] = [wrote];
  calls.forEach(({ name }, at) =>
    values.push((name === 'accept' && loneId(results[at] as Acceptance[])) || results[at]),
  );
  for (const event of events) {
    if (event.type === 'added') values.push(event.id, event.channel, event.lane);
    else values.push(event);
  }
  return values;
}

export function unpackCommitted(values: unknown[], calls: NumberedCall[]): Committed {
  let at = 0;
  const wrote = values[at++] as boolean;
  const results = calls.map(({ name }) => {
    const result = values[at++];
    return name === 'accept' && typeof result === 'number' ? [{ kind: 'stored', id: result }] : withBuffers(result);
  });
  const events: StoreEvent[] = [];
  while (at < values.length) {
    const id = values[at++] as number | StoreEvent;
    if (typeof id !== 'number') events.push(id);
    else events.push({ type: 'added', channel: values[at++] as string, id, lane: values[at++] as string | undefined });
  }
  return { results, events, wrote };
}

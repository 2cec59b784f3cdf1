import { setTimeout as sleep } from 'node:timers/promises';
import { IdTable } from '../id-table';
import type { Entry, Lane } from './lane';
import type { Reference } from './operations/backlog';
import type { StoredMessage } from './records';
import type { ChannelEvent, Store } from './store';

/** References kept in memory. The rest of a backlog stays on disk. */
const PAGE = 1000;
const MOST_REFERENCES = 50_000;
const READ_AHEAD = 64;
const CACHE_BYTES = 8 * 2 ** 20;
/** Over all lanes, so that a key with many values cannot pour a whole backlog into the flow. */
const MOST_ACTIVE = 1000;
const MOST_ACTIVE_BYTES = 256 * 2 ** 20;
/** A sender's lane is kept between its messages. Patients' lanes are too many for that. */
const LANES_KEPT = 1000;

export const TRUST_CHECK_MS = 100;
const DRAIN_CHECK_MS = 10;

export interface BacklogOptions {
  /** How many messages of a lane may be out at once. */
  perLane: number;
  /** Whether the channel has one lane only, so that reading beyond it gains nothing. */
  singleLane?: boolean;
  deliver(message: StoredMessage): void;
}

/** Hands out a channel's waiting messages in order within each lane. A stuck lane does not hold up the others. */
export class Backlog {
  private readonly lanes = new Map<string, Lane>();
  private ready: Lane[] = [];
  private entries = new IdTable<Entry>();
  private readonly active = new IdTable<Entry>();
  /** Messages that were being delivered when the queue was reloaded, and so must not be listed again. */
  private alreadyOut = new Set<number>();
  /** Messages that were added while a scan was under way. */
  private addedDuringScan: Reference[] = [];
  private cursor = 0;
  private behind = true;
  private reading = false;
  private generation = 0;
  private cachedBytes = 0;
  private activeBytes = 0;
  private pumping?: NodeJS.Immediate;
  private pumpQueued = false;
  private leaseCheck?: NodeJS.Timeout;
  private paused = false;
  private draining?: AbortSignal;
  private stopped = false;
  private scanning = false;
  private readonly unwatch: () => void;

  constructor(
    private readonly store: Store,
    private readonly channel: string,
    private readonly options: BacklogOptions,
  ) {
    this.unwatch = store.watch(channel, (event) => this.onEvent(event));
    this.wake();
  }

  setPaused(paused: boolean): void {
    this.paused = paused;
    this.wake();
  }

  /** Hands out nothing more until the signal aborts. Resolves once every message that is out has been released. */
  async drain(signal: AbortSignal): Promise<void> {
    this.draining = signal;
    signal.addEventListener('abort', () => this.wake());
    while (this.active.size > 0) await sleep(DRAIN_CHECK_MS, undefined, { signal });
  }

  /** Frees a message's place. The operation that closes it must have been asked for already. */
  release(message: StoredMessage): void {
    const lane = this.active.take(message.id)?.lane;
    if (!lane) return;
    this.activeBytes -= message.body.length;
    lane.active--;
    const isIdle = lane.waiting.length === 0 && !lane.spilled && this.ready.length === 0;
    if (isIdle && this.lanes.size <= LANES_KEPT) return;
    this.makeReady(lane);
    this.pumpInThisTurn();
  }

  /** Frees a message's place and has it handed out again, in its turn, if it still waits in the store. */
  putBack(message: StoredMessage): void {
    this.release(message);
    this.reload();
  }

  stop(): void {
    this.stopped = true;
    this.unwatch();
    clearImmediate(this.pumping);
    clearTimeout(this.leaseCheck);
  }

  private onEvent(event: ChannelEvent): void {
    if (event.type === 'changed') this.reload();
    else if (event.type === 'offered') this.cache(event.message);
    else if (event.type === 'added') {
      if (event.lane === undefined || this.isFull()) this.behind = true;
      else if (this.scanning) this.addedDuringScan.push({ id: event.id, lane: event.lane });
      else if (!this.behind) this.append({ id: event.id, lane: event.lane });
      this.wake();
    }
  }

  private reload(): void {
    this.generation++;
    this.alreadyOut = new Set(this.active.inOrder().map(({ id }) => id));
    this.entries = new IdTable();
    this.cursor = this.cachedBytes = 0;
    this.behind = true;
    for (const lane of this.lanes.values()) {
      lane.waiting = [];
      lane.spilled = undefined;
      this.makeReady(lane);
    }
    this.wake();
  }

  private isFull(): boolean {
    return this.entries.size >= (this.options.singleLane ? PAGE : MOST_REFERENCES);
  }

  private append({ id, lane: key }: Reference): void {
    if (id <= this.cursor) return;
    this.cursor = id;
    let lane = this.lanes.get(key);
    if (!lane) this.lanes.set(key, (lane = { key, waiting: [], active: 0, ready: false, spilled: undefined }));
    if (lane.spilled) lane.spilled.through = id;
    else if (lane.waiting.length >= PAGE && !this.options.singleLane) lane.spilled = { after: id - 1, through: id };
    else this.enlist(lane, id);
    this.makeReady(lane);
  }

  private enlist(lane: Lane, id: number): void {
    if (this.alreadyOut.has(id)) return;
    const entry = { id, lane, message: undefined };
    lane.waiting.push(entry);
    this.entries.add(entry);
  }

  private makeReady(lane: Lane): void {
    if (!lane.ready) this.ready.push(lane);
    lane.ready = true;
  }

  private cache(message: StoredMessage, needed = false): void {
    const entry = this.entries.get(message.id);
    if (!entry || entry.message || (!needed && this.cachedBytes > CACHE_BYTES)) return;
    entry.message = message;
    this.cachedBytes += message.body.length;
  }

  /** Deferred, so that acknowledgements leave before flows run. */
  private wake(): void {
    if (this.stopped) return;
    this.pumping ??= setImmediate(() => {
      this.pumping = undefined;
      this.pump();
    });
  }

  /** Waiting a turn of the event loop for each message would let the senders outrun the flow, and fill memory. */
  private pumpInThisTurn(): void {
    if (this.pumpQueued) return;
    this.pumpQueued = true;
    queueMicrotask(() => {
      this.pumpQueued = false;
      if (!this.stopped) this.pump();
    });
  }

  private hasRoom(): boolean {
    const most = Math.max(MOST_ACTIVE, this.options.perLane);
    const runs = !this.paused && !this.stopped && (this.draining?.aborted ?? true);
    return runs && this.active.size < most && this.activeBytes < MOST_ACTIVE_BYTES;
  }

  private pump(): void {
    // An owner that was frozen may have been replaced, and must not hand out what it had read ahead.
    if (!this.store.leases.trusted) {
      this.leaseCheck ??= setTimeout(() => {
        this.leaseCheck = undefined;
        this.wake();
      }, TRUST_CHECK_MS);
      return;
    }
    const starved = this.deliverReady();
    if (this.reading || this.stopped) return;
    const wantsScan = this.behind && !this.isFull();
    if (!wantsScan && (starved.length === 0 || !this.hasRoom())) return;
    this.reading = true;
    const unlisted = starved.filter((lane) => lane.waiting.length === 0);
    Promise.all([wantsScan && this.scan(), this.load(starved), ...unlisted.map((lane) => this.refill(lane))]).then(
      () => {
        this.reading = false;
        this.wake();
      },
      // Only a closed store refuses these.
      () => this.stop(),
    );
  }

  /** Returns the lanes that have room, and whose next message has yet to be read. */
  private deliverReady(): Lane[] {
    const starved: Lane[] = [];
    let visited = 0;
    for (let lane; this.hasRoom() && starved.length < MOST_ACTIVE && (lane = this.ready[visited]); visited++) {
      this.deliverFrom(lane);
      const empty = lane.waiting.length === 0 && !lane.spilled;
      if (!empty && lane.active < this.options.perLane) starved.push(lane);
      else lane.ready = false;
      if (empty && lane.active === 0 && this.lanes.size > LANES_KEPT) this.lanes.delete(lane.key);
    }
    this.ready = visited < this.ready.length ? starved.concat(this.ready.slice(visited)) : starved.slice();
    return starved;
  }

  private deliverFrom(lane: Lane): void {
    for (let entry; lane.active < this.options.perLane && this.hasRoom() && (entry = lane.waiting[0])?.message;) {
      const { message } = entry;
      lane.waiting.shift();
      this.entries.take(entry.id);
      this.cachedBytes -= message.body.length;
      this.activeBytes += message.body.length;
      this.active.add(entry);
      lane.active++;
      this.options.deliver(message);
    }
  }

  private async scan(): Promise<void> {
    const { channel, generation } = this;
    this.behind = false;
    this.scanning = true;
    const page = await this.store.runWithRetry('scan', { channel, after: this.cursor, limit: PAGE });
    const addedDuringScan = this.addedDuringScan.splice(0);
    this.scanning = false;
    if (generation !== this.generation) return;
    this.behind ||= page.length === PAGE;
    for (const reference of this.behind ? page : [...page, ...addedDuringScan]) this.append(reference);
  }

  private async refill(lane: Lane): Promise<void> {
    const { channel, generation } = this;
    const { spilled } = lane;
    if (!spilled) return;
    const only = { lane: lane.key, through: spilled.through };
    const page = await this.store.runWithRetry('scan', { channel, after: spilled.after, limit: PAGE, only });
    if (generation !== this.generation) return;
    for (const { id } of page) this.enlist(lane, id);
    spilled.after = page[PAGE - 1]?.id ?? only.through;
    if (spilled.after === spilled.through) lane.spilled = undefined;
  }

  private async load(lanes: Lane[]): Promise<void> {
    const { channel, generation } = this;
    const depth = this.cachedBytes > CACHE_BYTES ? 1 : Math.min(READ_AHEAD, Math.ceil(PAGE / lanes.length));
    // Heads first, so that every lane moves before the bytes run out.
    const wanted = Array.from({ length: depth }, (_, place) =>
      lanes.flatMap((lane) => {
        const entry = lane.waiting[place];
        return entry && !entry.message ? [entry] : [];
      }),
    ).flat();
    if (wanted.length === 0) return;
    const ids = wanted.map(({ id }) => id);
    const messages = await this.store.runWithRetry('load', { channel, ids, maxBytes: CACHE_BYTES });
    if (generation !== this.generation) return;
    wanted.slice(0, messages.length).forEach((entry, index) => {
      const message = messages[index];
      if (message) return this.cache(message, true);
      this.entries.take(entry.id);
      entry.lane.waiting = entry.lane.waiting.filter((other) => other !== entry);
    });
  }
}

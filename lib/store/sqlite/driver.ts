import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { faultOf, Hl7Error, type Fault } from '../../errors';
import type { Call, Committed, NumberedCall, Size } from '../driver';
import type { QueryName } from '../queries';
import { ThreadedDriver } from '../thread';
import { Unreported } from '../unreported';

const LONGEST_WAIT_MS = 1000;
/** If a repair takes longer than this, senders get a NAK until it is over. */
const REPAIR_WAIT_MS = 3000;
/** A repair may copy the whole store, so after a failed one comes a pause of so many times its length. */
const PAUSE_PER_REPAIR_MS = 10;
/** A disk that goes on damaging the store must not be filled with copies of it. */
const BETWEEN_REBUILDS_MS = 600_000;

export class SqliteDriver extends ThreadedDriver<string> {
  readonly shared = false;
  /** Absent if a commit may have left rows in the insert buffer, which the reading thread does not look at. */
  private caughtUp?: Promise<unknown>;
  /** What is wrong with the files. Until that is repaired, no commit counts. */
  private fault?: Fault;
  private repairing?: Promise<void>;
  private repairFailure?: Fault;
  private readonly notBefore = { rescue: 0, rebuild: 0 };
  private readonly unreported = new Unreported();

  constructor(path: string) {
    super(join(__dirname, 'worker.js'), path);
    this.writer.onRepairNeeded = (fault) => {
      this.fault = fault;
      void this.repair();
    };
  }

  override async commit(instance: string, calls: NumberedCall[]): Promise<Committed> {
    if (this.fault) await this.repaired();
    this.caughtUp = undefined;
    const fresh = this.unreported.fresh(calls);
    try {
      const committed = await super.commit(instance, fresh);
      if (!this.fault) return this.unreported.report(calls, committed);
      this.unreported.add(fresh, committed);
    } catch (error) {
      if (!this.fault) throw error;
    }
    return this.commit(instance, calls);
  }

  override async query(call: Call<QueryName>): Promise<unknown> {
    await this.readyToRead();
    return super.query(call);
  }

  override async size(): Promise<Size> {
    await this.readyToRead();
    return super.size();
  }

  override async compact(): Promise<boolean> {
    return !this.fault && super.compact();
  }

  override async close(): Promise<void> {
    await this.repairing;
    await super.close();
  }

  private async readyToRead(): Promise<void> {
    if (!this.fault) {
      // A writer that is stuck must not keep operators from looking.
      await (this.caughtUp ??= new Promise((resolve) => {
        setTimeout(resolve, LONGEST_WAIT_MS).unref();
        this.writer.ask({ type: 'catch-up' }).then(resolve, resolve);
      }));
    }
    if (this.fault) await this.repaired();
  }

  private async repaired(): Promise<void> {
    await Promise.race([this.repair(), sleep(REPAIR_WAIT_MS, undefined, { ref: false })]);
    const fault = this.fault && (this.repairFailure ?? this.fault);
    // Damage that cannot be repaired need not fail the calls that do not come near it.
    if (this.fault?.code === 'STORE_DAMAGED' && !this.repairing) this.fault = undefined;
    if (fault) throw new Hl7Error(fault.code, fault.text);
  }

  private repair(): Promise<void> | undefined {
    const { fault, notBefore } = this;
    const kind = fault?.code === 'STORE_DAMAGED' ? 'rebuild' : 'rescue';
    const startedAt = performance.now();
    if (!fault || this.repairing || startedAt < notBefore[kind]) return this.repairing;
    if (kind === 'rebuild') notBefore.rebuild = startedAt + BETWEEN_REBUILDS_MS;
    return (this.repairing = this[kind](fault).then(
      (outcome) => {
        this.fault = this.repairFailure = this.repairing = this.caughtUp = undefined;
        this.listener?.repaired?.(outcome);
      },
      (error) => {
        const { code, text } = faultOf(error);
        const isFinal = code === 'STORE_REPLACED';
        this.repairFailure = isFinal ? { code, text } : { ...fault, text: `${fault.text}. Its repair failed: ${text}` };
        const pauseMs = isFinal ? Infinity : (performance.now() - startedAt) * PAUSE_PER_REPAIR_MS;
        notBefore[kind] = Math.max(notBefore[kind], startedAt + pauseMs);
        this.repairing = undefined;
        this.listener?.failed?.(this.repairFailure);
      },
    ));
  }

  /** Threads are ended, since libsql may keep a file open for as long as its thread lives. */
  private async rescue(fault: Fault): Promise<Fault> {
    await this.reader.stop();
    await this.writer.ask({ type: 'rescue' });
    await this.writer.stop();
    // Lost locks may have led to a lost log meanwhile.
    const { code, text } = this.fault ?? fault;
    return { code, text: `${text}. The store has been saved and opened again, and no message was lost` };
  }

  private async rebuild({ code }: Fault): Promise<Fault> {
    await this.reader.stop();
    await this.writer.stop();
    return { code, text: await this.writer.ask<string>({ type: 'rebuild' }).finally(() => this.writer.stop()) };
  }
}

import { ErrorCode, unlessUnavailable } from '../rpc/errors.js';
import type { Ending } from './ending.js';
import { Stopped, type Pacer } from './pacer.js';
import type { Change, Effects } from './queue-draft.js';
import type { Entry, Queue } from './queue.js';
import type { Queues } from './queues.js';

const RETRY_MS = 200;
const LOST = { code: ErrorCode.unavailable, message: 'Redis unavailable: it lost the queue; send it again' };

/** A sender's queue, in the hands of the worker that drives it. Once another drives it, every call throws Stopped. */
export class HeldQueue {
  /** As last seen. */
  entries: Entry[] = [];
  #noted?: { holdId: string; ending: Ending };

  constructor(
    readonly sender: string,
    private readonly driver: string,
    private readonly parts: { queues: Queues; pacer: Pacer },
  ) {}

  /** One try, which throws while the store is down. */
  async tryChange(change: Change): Promise<Queue> {
    const queue = await this.parts.queues.update(this.sender, (current) => {
      if (current.driver !== this.driver) throw new Stopped();
      return change(current);
    });
    this.entries = queue.entries;
    return queue;
  }

  /** Waits out an outage. A write that seemed to fail may have been made, so `change` must be safe to repeat. */
  async change(change: Change): Promise<Queue> {
    for (;;) {
      const queue = await this.tryChange(change).catch(unlessUnavailable);
      if (queue) return queue;
      await this.parts.pacer.pause(RETRY_MS);
    }
  }

  /** Changes the entry as it is stored now. Undefined if it has been replaced or has ended. */
  async changeEntry(
    { holdId }: Entry,
    change: (entry: Entry, queue: Queue) => Effects | undefined,
  ): Promise<Entry | undefined> {
    const find = (queue: Queue): Entry | undefined => queue.entries.find((entry) => entry.holdId === holdId);
    return find(
      await this.change((queue) => {
        const entry = find(queue);
        return entry && change(entry, queue);
      }),
    );
  }

  /** Keeps what a step came to, in case the store has lost the queue meanwhile. */
  noteEnding({ holdId }: Entry, ending: Ending | undefined): void {
    // An upload went well, so the transaction itself has yet to leave.
    this.#noted = { holdId, ending: ending ?? LOST };
  }

  /** If the store has lost the queue, gives a reason to the senders of what will now never leave. */
  async failLostEntries(): Promise<void> {
    const { queues } = this.parts;
    for (const entry of this.entries) {
      const noted = this.#noted?.holdId === entry.holdId ? this.#noted.ending : undefined;
      const ending = entry.started ? (noted ?? entry.ending) : LOST;
      if (ending === undefined || ending === 'executed' || (await queues.record(entry.hash))) continue;
      await queues.update(this.sender, () => ({ ended: [{ entry, ending }] }));
    }
  }
}

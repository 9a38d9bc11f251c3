import { randomUUID } from 'node:crypto';
import { GAPPED_LIMITS, POOL_LIMITS, type Commit, type StoredQueue, type Usage } from './pool-store.js';
import type { Ended } from './queue-rules.js';
import { emptyQueue, nonceAfterReady, parseQueue, serializeQueue, type Queue } from './queue.js';

/** What a change did beyond the queue itself. */
export interface Effects {
  admitted?: { hash: string; raw: string };
  /** One that was executed needs its `raw`, to be shown until the mirror has it. */
  ended?: (Ended & { raw?: string })[];
}

/** May be given an outdated queue, whose result is then thrown away, so it must touch nothing else. */
export type Change = (queue: Queue) => Effects | undefined;

export type Write = Omit<Commit, 'sender' | 'records'>;

export interface Draft {
  queue: Queue;
  effects: Effects;
  /** Absent when nothing has changed. */
  write?: Write;
}

function usageOf(queue: Queue): Usage {
  const missing = nonceAfterReady(queue);
  return {
    transactions: queue.entries.length,
    gapped: queue.entries.filter(({ nonce }) => nonce > missing).length,
    bytes: queue.entries.reduce((sum, { bytes }) => sum + bytes, 0),
  };
}

/** What a change makes of a stored queue, and what would have to be written for it. */
export function draft(stored: StoredQueue | undefined, change: Change): Draft {
  const queue = stored ? parseQueue(stored.text) : emptyQueue();
  const before = usageOf(queue);
  const effects = change(queue) ?? {};
  const active = queue.entries.length > 0;
  if (!active) delete queue.driver;
  const text = serializeQueue(queue);
  if (text === stored?.text && !effects.ended?.length) return { queue, effects };

  const after = usageOf(queue);
  const newcomer = queue.entries.find(({ hash }) => hash === effects.admitted?.hash);
  const gapped = newcomer !== undefined && newcomer.nonce > nonceAfterReady(queue);
  const write = {
    expectedVersion: stored?.version,
    queue: { version: randomUUID(), text },
    active,
    usageChange: {
      transactions: after.transactions - before.transactions,
      gapped: after.gapped - before.gapped,
      bytes: after.bytes - before.bytes,
    },
    limits: gapped ? GAPPED_LIMITS : POOL_LIMITS,
  };
  return { queue, effects, write };
}

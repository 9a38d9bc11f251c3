import { feeBound } from '../../budget/fee-bounds.js';
import type { Hold } from '../../budget/ledger/ledger.js';
import { fromStored } from '../../budget/stored-json.js';
import { LuaScript } from '../../cache/lua-script.js';
import type { RedisConnection } from '../../cache/redis-connection.js';
import { payerOf } from '../../hedera/transaction-id.js';
import type { Clock } from '../../telemetry/runtime.js';
import type { Pool } from '../pool/pool.js';
import { emptyQueue, type Entry, type Queue } from '../pool/queue.js';
import type { Sent } from '../pool/submission.js';
import type { Step } from '../submit/route.js';
import { TAKE_ORPHANS } from './redis-pool-store.js';
import { usageOf } from './usage.js';

/** An entry as release 0.1.0 stored it under `{pool}:queue:<address>`. Members that are not needed are left out. */
interface LegacyEntry extends Pick<Entry, 'hash' | 'nonce' | 'bytes' | 'offerWeibars' | 'senderCostTinybars'> {
  payer: string;
  allowanceTinybars: bigint;
  holdId: string;
  heldTinybars: bigint;
  steps: Step[];
  flight?: Pick<Sent, 'transactionId' | 'nodes' | 'maxFeeTinybars'>;
  fileId?: string;
  ending?: 'executed' | { code: number; message: string };
}

type LegacyQueue = Omit<Queue, 'id' | 'entries' | 'deletions'> & { entries: LegacyEntry[] };

const ORPHANS = new LuaScript(`${TAKE_ORPHANS}\nreturn orphans`);

const REMOVE = new LuaScript(`
if (redis.call('HGET', KEYS[1], 'version') or '') ~= ARGV[2] then return end
redis.call('DEL', KEYS[1])
redis.call('ZREM', KEYS[2], ARGV[1])
for name, amount in pairs(cjson.decode(ARGV[3])) do
  if amount > 0 then redis.call('HINCRBY', KEYS[3], name, -amount) end
end`);

function convert(legacy: LegacyEntry, { hold, nowMs }: { hold?: Hold; nowMs: number }): Entry {
  const { hash, nonce, bytes, offerWeibars, senderCostTinybars, allowanceTinybars, holdId, flight, fileId } = legacy;
  const [step, ...later] = legacy.steps;
  const entry: Entry = {
    hash,
    nonce,
    bytes,
    offerWeibars,
    senderCostTinybars,
    sponsoredTinybars: allowanceTinybars,
    feeTinybars: legacy.steps.reduce((sum, { maxFeeTinybars }) => sum + maxFeeTinybars, 0n),
    planIds: hold?.owner.planIds ?? [],
    basic: false,
    admittedAtMs: nowMs,
    answerAtMs: 0,
    revision: 0,
  };
  if (fileId !== undefined) {
    const payer = flight ? payerOf(flight.transactionId) : legacy.payer;
    entry.upload = { fileId, payer, length: step?.slice?.[0] ?? 2 * bytes };
  }
  if (flight && step) {
    const { transactionId, nodes, maxFeeTinybars } = flight;
    entry.submission = {
      phase: 'sent',
      ...step,
      transactionId,
      nodes,
      maxFeeTinybars,
      allowanceTinybars,
      holdId,
      sentAtMs: nowMs,
      follower: false,
      feeRaised: false,
      accepted: false,
      overtaken: false,
      noFurtherNode: false,
      holdTinybars: legacy.heldTinybars - BigInt(nodes.length - 1) * feeBound(maxFeeTinybars),
      laterTinybars: later.reduce((sum, each) => sum + feeBound(each.maxFeeTinybars), 0n),
    };
  }
  return entry;
}

/**
 * Migrates the queues of release 0.1.0, which are stored under other keys. During a rolling upgrade the old replicas
 * keep working on their own queues, and a queue moves to the current pool once its lease has expired. That release also
 * reserved budget for unsent transactions. Those reservations have no transaction id, and expire by themselves.
 */
export class LegacyQueues {
  constructor(
    private readonly redis: RedisConnection,
    private readonly clock: Clock,
  ) {}

  async takeOver(pool: Pool): Promise<void> {
    const senders = (await this.redis.run(ORPHANS, [this.redis.key('{pool}:leases')], [''])) as string[];
    await Promise.all(senders.map((sender) => this.#move(sender, pool)));
  }

  async #move(sender: string, pool: Pool): Promise<void> {
    const keys = [`queue:${sender}`, 'leases', 'usage'].map((name) => this.redis.key(`{pool}:${name}`));
    const [version, text] = await this.redis.call((client) => client.hmget(keys[0] ?? '', 'version', 'text'));
    const legacy = text ? (fromStored(text) as LegacyQueue) : { ...emptyQueue(''), entries: [] };
    const nowMs = this.clock.now();
    const entries = await Promise.all(
      legacy.entries.map(async (entry) => convert(entry, { hold: await this.#hold(entry.holdId), nowMs })),
    );
    const { transactions, gapped, bytes } = usageOf({ ...legacy, id: '', entries, deletions: [] });

    // Release 0.1.0 kept a finished transaction in the queue until its call data file was deleted, and its stored state
    // remained "pending". Split such an entry in two: one entry to delete the file, and one to look up the
    // transaction's outcome again.
    const ended = legacy.entries.flatMap(({ ending }, index) => (ending && entries[index] ? [entries[index]] : []));
    const queued = entries.map((entry) =>
      ended.includes(entry) ? { ...entry, submission: undefined, upload: undefined } : entry,
    );
    await pool.update(sender, { type: 'taken over', from: { ...legacy, id: '', entries: queued, deletions: ended } });
    await this.redis.run(REMOVE, keys, [sender, version ?? '', JSON.stringify({ transactions, gapped, bytes })]);
  }

  async #hold(id: string): Promise<Hold | undefined> {
    const text = await this.redis.call((client) => client.get(this.redis.key(`{budget}:hold:${id}`)));
    return text?.startsWith('{') ? (fromStored(text) as Hold) : undefined;
  }
}

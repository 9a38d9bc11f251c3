import type { RedisConnection } from '../../cache/redis-connection.js';
import { DEFAULT_USAGE_RETENTION_DAYS } from '../../config/settings/budget.js';
import type { TransactionId } from '../../hedera/transaction-id.js';
import { budgetSlotKeys, toLuaIncrements } from '../../usage/redis-usage-store.js';
import { incrementsOf, type Fee } from '../../usage/usage-store.js';
import { fromStored, toStored } from '../stored-json.js';
import type {
  Allowance,
  Charge,
  Checkpoint,
  Hold,
  HoldAnswer,
  HoldRequest,
  Ledger,
  LedgerStatus,
  Report,
  Settlement,
  Tallies,
  Usage,
} from './ledger.js';
import { LUA_SCRIPTS } from './lua-scripts.js';
import { talliesOf } from './tallies.js';
import { feesBefore } from './usage-cursors.js';

type UsageReply = [spent: string, held: string];
type Recovery = 'lostAtMs' | 'caughtUp' | 'settledAtMs';
type StatusReply = Omit<LedgerStatus, 'checkpoint' | Recovery> & { stored: Checkpoint & Pick<LedgerStatus, Recovery> };

const readUsage = ([spent, held]: UsageReply): Usage => ({ spentTinybars: BigInt(spent), heldTinybars: BigInt(held) });

function readStatus(text: string): LedgerStatus {
  const { stored, ...status } = fromStored(text) as StatusReply;
  const { cursors, readToMs, startMs, spentTinybars, lostAtMs, caughtUp, settledAtMs } = stored;
  return { ...status, checkpoint: { cursors, readToMs, startMs, spentTinybars }, lostAtMs, caughtUp, settledAtMs };
}

/**
 * The ledger that replicas share through Redis. Each call runs one Lua script, and all keys are in one Cluster slot.
 */
export class RedisLedger implements Ledger {
  constructor(
    private readonly windowMs: number,
    private readonly redis: Pick<RedisConnection, 'key' | 'run'>,
    private readonly usageRetentionDays = DEFAULT_USAGE_RETENTION_DAYS,
  ) {}

  async hold(request: HoldRequest): Promise<HoldAnswer> {
    const reply = await this.#run<[HoldAnswer['outcome'], UsageReply[], string, number, number]>('hold', request);
    const [outcome, usages, more, openedAtMs, lostAtMs] = reply;
    return { outcome, usages: usages.map(readUsage), moreTinybars: BigInt(more), openedAtMs, lostAtMs };
  }

  async release(id: string, transactionId: TransactionId): Promise<void> {
    await this.#run('release', { id, transactionId });
  }

  async holdsOf(ids: TransactionId[]): Promise<Hold[]> {
    return [...new Set(await this.#run<string[]>('holdsOf', ids))].map((text) => fromStored(text) as Hold);
  }

  async settle(settlement: Settlement): Promise<boolean[] | undefined> {
    const debits = settlement.debits.map(({ held, ...debit }) => {
      if (!held) return debit;
      const { hold, charge, decided } = held;
      const reports = { charge: toStored(charge), tallies: talliesOf(hold, charge, this.windowMs) };
      return { ...debit, holdId: hold.id, transactionId: charge.transactionId, decided, ...reports };
    });
    const usage = settlement.usage && {
      toNanos: settlement.usage.toNanos,
      fees: settlement.usage.fees.map((fee) => ({ atNanos: fee.atNanos, increments: this.#incrementsOf([fee]) })),
    };
    return (await this.#run<number[] | null>('settle', { ...settlement, debits, usage }))?.map(Boolean);
  }

  async status(): Promise<LedgerStatus> {
    return readStatus((await this.#run<[string]>('status', {}))[0]);
  }

  async report(report: Report): ReturnType<Ledger['report']> {
    const checkpointUsage = report.checkpoint && this.#incrementsOf(feesBefore(report.checkpoint));
    const [text, finished] = await this.#run<[string, string[]]>('status', { ...report, checkpointUsage });
    return { ...readStatus(text), finished };
  }

  async usages(allowances: Allowance[]): ReturnType<Ledger['usages']> {
    const [usages, nowMs] = await this.#run<[UsageReply[], number]>('usages', allowances);
    return { usages: usages.map(readUsage), nowMs };
  }

  async tallies(): Promise<Tallies> {
    const flat = await this.#run<string[]>('tallies', {});
    return Object.fromEntries(flat.flatMap((name, at) => (at % 2 === 0 ? [[name, BigInt(flat[at + 1] ?? 0)]] : [])));
  }

  async ranking(page: { offset: number; limit: number }): Promise<{ planIds: string[]; total: number }> {
    const [planIds, total] = await this.#run<[string[], number]>('ranking', page);
    return { planIds, total };
  }

  async history(planId?: string): Promise<Charge[]> {
    return (await this.#run<string[]>('history', { planId })).map((text) => fromStored(text) as Charge);
  }

  #incrementsOf(fees: Fee[]): ReturnType<typeof toLuaIncrements> {
    return toLuaIncrements(fees.flatMap(incrementsOf), this.usageRetentionDays);
  }

  #run<Reply>(name: keyof typeof LUA_SCRIPTS, input: unknown): Promise<Reply> {
    const keys = budgetSlotKeys(this.redis);
    return this.redis.run(LUA_SCRIPTS[name], keys, [this.windowMs, toStored(input)]) as Promise<Reply>;
  }
}

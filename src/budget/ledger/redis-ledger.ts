import type { RedisConnection } from '../../cache/redis-connection.js';
import type { TransactionId } from '../../hedera/transaction-id.js';
import type { Attempt } from '../spending.js';
import { fromStored, toStored } from '../stored-json.js';
import type {
  Admission,
  Allowance,
  Books,
  Charge,
  Hold,
  Ledger,
  LedgerStatus,
  NewHold,
  Tallies,
  Usage,
} from './ledger.js';
import { LUA_SCRIPTS } from './lua-scripts.js';
import { sumOf, talliesOf } from './tallies.js';

type UsageReply = [spent: string, held: string];
type ReserveReply = ['held' | 'books missing'] | ['no room', nowMs: number, UsageReply[]];
type StatusReply = [
  nowMs: number,
  UsageReply,
  [Books['state'], number, string],
  replicas: number,
  holds: number,
  oldestAtMs?: number,
];

const readUsage = ([spent, held]: UsageReply): Usage => ({ spentTinybars: BigInt(spent), heldTinybars: BigInt(held) });

function readHold(text: string): Hold {
  const stored = fromStored(text) as Omit<Hold, 'attempts'> & { attempts: Record<TransactionId, Attempt> };
  const { id, amountTinybars, owner, openedAtMs, attempts } = stored;
  return { id, amountTinybars, owner, openedAtMs, attempts: Object.values(attempts) };
}

function readStatus([
  nowMs,
  usage,
  [state, sinceMs, cursor],
  replicas,
  openHolds,
  oldestHoldAtMs,
]: StatusReply): LedgerStatus {
  return { ...readUsage(usage), openHolds, oldestHoldAtMs, nowMs, books: { state, sinceMs, cursor }, replicas };
}

/** The ledger that replicas share. Each call is one script, and all keys are in one Cluster slot. */
export class RedisLedger implements Ledger {
  constructor(
    private readonly windowMs: number,
    private readonly redis: Pick<RedisConnection, 'key' | 'run'>,
  ) {}

  async reserve(hold: NewHold): Promise<Admission> {
    const reply = await this.#run<ReserveReply>('reserve', hold);
    if (reply[0] !== 'no room') return { outcome: reply[0] };
    return { outcome: 'no room', nowMs: reply[1], usages: reply[2].map(readUsage) };
  }

  async renew(id: string): Promise<boolean> {
    return (await this.#run('renew', { id })) === 1;
  }

  async enlarge(id: string, change: { totalTinybars: bigint; force: boolean }): Promise<boolean> {
    return (await this.#run('enlarge', { id, ...change })) === 1;
  }

  async record(id: string, attempt: Attempt): Promise<boolean> {
    return (await this.#run('record', { id, attempt })) === 1;
  }

  async close(id: string, refused: TransactionId[]): Promise<Hold | undefined> {
    const text = await this.#run<string | null>('close', { id, refused });
    return text === null ? undefined : readHold(text);
  }

  async claim(max: number): Promise<Hold[]> {
    return (await this.#run<string[]>('claim', { max })).map(readHold);
  }

  async settle(hold: Hold, charges: Charge[]): Promise<boolean> {
    const amounts = { totalTinybars: sumOf(charges), tallies: talliesOf(hold, charges, this.windowMs) };
    return (await this.#run('settle', { id: hold.id, charges: charges.map(toStored), ...amounts })) === 1;
  }

  async status(): Promise<LedgerStatus> {
    return readStatus(await this.#run('status', {}));
  }

  async report(replicaId: string, counts: Tallies): Promise<LedgerStatus> {
    return readStatus(await this.#run('status', { replicaId, counts }));
  }

  async distrust(): Promise<void> {
    await this.#run('distrust', {});
  }

  unaccounted(ids: TransactionId[]): Promise<TransactionId[]> {
    return this.#run('unaccounted', ids);
  }

  async recover(...[from, to]: Parameters<Ledger['recover']>): Promise<boolean> {
    return (await this.#run('recover', { from, to })) === 1;
  }

  async usages(allowances: Allowance[]): Promise<Usage[]> {
    return (await this.#run<UsageReply[]>('usages', allowances)).map(readUsage);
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

  #run<Reply>(name: keyof typeof LUA_SCRIPTS, input: unknown): Promise<Reply> {
    // Neither key exists. With one, a Cluster that is moving the slot runs the script on the target, among half of the
    // books. With two it refuses until the move is done.
    const keys = [this.redis.key('{budget}:'), this.redis.key('{budget}:moving')];
    return this.redis.run(LUA_SCRIPTS[name], keys, [this.windowMs, toStored(input)]) as Promise<Reply>;
  }
}

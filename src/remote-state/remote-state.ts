// This folder gives the engine another Hedera network's state as it was at one block. Forks and simulations run on it.
// Each value is read from the network's mirror node when it is first needed, and never changes afterwards.
//
// `RemoteState` answers the engine's reads from `LoadedValues`. On a miss, the reader for that kind of value
// (`accounts.ts`, or an entry in `table-readers.ts`) asks the mirror through `PastMirror`. Many of the mirror's routes
// show only the current state, so the readers often derive the past. Where they cannot, they throw `RemoteStateError`.

import type { EntityRef } from '../engine/formats/encoding.js';
import { getOrAdd } from '../engine/state/history.js';
import type { Account } from '../engine/state/account.js';
import { type StateSource, whenLoaded } from '../engine/state/state-source.js';
import type { RowKey, Rows } from '../engine/state/rows.js';
import { readAccount, readSlot, type RemoteAccount } from './accounts.js';
import { LoadedValues, type RemoteCache } from './loaded-values.js';
import type { MirrorReader } from './mirror-reader.js';
import { type NetworkFacts, readNetworkFacts } from './network-facts.js';
import { PastMirror } from './past-mirror.js';
import { fromPlain } from './plain-account.js';
import { readBlock, type RemoteBlock } from './remote-block.js';
import type { RemoteView, TableReader } from './remote-view.js';
import { TABLE_READERS } from './table-readers.js';

/** Hedera reserves these numbers for system contracts, so no account has one. */
const SYSTEM_CONTRACT_NUMS = { first: 350, last: 399 };
/** Numbers up to this one are reserved, so no token or other entity that a user creates has one. */
const LAST_RESERVED_NUM = 1000;

export class RemoteState implements StateSource, NetworkFacts {
  readonly time: bigint;
  readonly prague: boolean;
  readonly centEquivalent: number;
  readonly gasPriceTinybars: bigint;
  readonly nextNum: number;
  readonly #view: RemoteView;
  readonly #decoded = new Map<number, Account>();

  constructor(
    readonly block: RemoteBlock,
    facts: NetworkFacts,
    private readonly mirror: PastMirror,
    private readonly values: LoadedValues,
  ) {
    this.time = block.to;
    this.prague = block.prague;
    this.centEquivalent = facts.centEquivalent;
    this.gasPriceTinybars = facts.gasPriceTinybars;
    this.nextNum = facts.nextNum;
    this.#view = {
      mirror,
      account: (ref) => whenLoaded(() => this.account(ref)),
      tokensOf: (num) => whenLoaded(() => this.#byNumber(num)?.tokens ?? []),
      row: (key) => whenLoaded(() => this.row(key)),
    };
  }

  account(ref: EntityRef): Account | undefined {
    const num = typeof ref === 'number' ? ref : this.values.get(`alias/${ref}`, () => this.#resolve(ref));
    const stored = num === undefined ? undefined : this.#byNumber(num)?.account;
    return stored && getOrAdd(this.#decoded, stored.num, () => fromPlain(stored));
  }

  slot(contract: number, slot: string): string | undefined {
    const found = this.account(contract);
    // An ordinary account can have storage from an EIP-7702 delegation, even one that has ended. Delegating consumes a
    // nonce, so an account whose nonce is 0 has no storage.
    const mayHaveDelegated = found?.delegation !== undefined || (this.prague && Boolean(found?.nonce));
    if (!found?.contract && !mayHaveDelegated) return undefined;
    return this.values.get(`slot/${contract}/${slot}`, () => readSlot(this.mirror, contract, slot));
  }

  row<T extends keyof Rows>(key: RowKey<T>): Rows[T] | undefined {
    const { table, group, id } = key;
    const reader: TableReader<T> | undefined = TABLE_READERS[table];
    // Skip the mirror if the row's entity cannot exist on the remote network. In group 0, the row is itself an entity,
    // such as a token, and `id` is its number. In any other group, `group` is the number of the row's owner.
    const isPossible = group === 0 ? this.#mayBeOtherEntity(Number(id)) : this.#isRemote(group);
    if (!reader || !isPossible) return undefined;
    return this.values.get(`${table}/${group}/${id}`, () => reader.row(this.#view, key));
  }

  group<T extends keyof Rows>(table: T, group: number): ReadonlyMap<string, Rows[T]> {
    const reader: TableReader<T> | undefined = TABLE_READERS[table];
    if (!reader || !this.#isRemote(group)) return new Map();
    return this.values.get(`${table}/${group}`, async () => {
      const keys = await reader.candidates(this.#view, group);
      const rows = await Promise.all(keys.map(async (key) => ({ id: key.id, row: await this.#view.row(key) })));
      return new Map(rows.flatMap(({ id, row }) => (row ? [[id, row]] : [])));
    });
  }

  /** Returns the hash of an earlier block of the remote network, in hex. Throws `NotLoaded` like the other reads. */
  blockHash(number: number): string | undefined {
    const { block } = this;
    if (number < 0 || number > block.number) return undefined;
    if (number >= block.number - 1) return number === block.number ? block.hash : block.previousHash;
    return this.values.get(`hash/${number}`, async () => (await this.mirror.header(number)).hash);
  }

  #isRemote(num: number): boolean {
    return num > 0 && num < this.nextNum;
  }

  /** Whether the number could be a token's, a topic's or a schedule's. No two entities of any kind share a number. */
  #mayBeOtherEntity(num: number): boolean {
    return num > LAST_RESERVED_NUM && this.#isRemote(num) && !this.values.peek(`account/${num}`);
  }

  #byNumber(num: number): RemoteAccount | undefined {
    const isSystemContract = num >= SYSTEM_CONTRACT_NUMS.first && num <= SYSTEM_CONTRACT_NUMS.last;
    if (isSystemContract || !this.#isRemote(num)) return undefined;
    return this.values.get(`account/${num}`, () => readAccount(this.mirror, num));
  }

  async #resolve(alias: string): Promise<number | undefined> {
    const found = await readAccount(this.mirror, alias);
    if (found) await this.values.put(`account/${found.account.num}`, found);
    return found?.account.num;
  }
}

/**
 * Opens a network's state at the end of a block. This makes no mirror call if `block` is a number, and the cache has
 * already been used for that block.
 */
export async function openRemoteState(
  reader: MirrorReader,
  { block: wanted, cache }: { block: number | 'latest'; cache?: RemoteCache },
): Promise<RemoteState> {
  const latest = wanted === 'latest' ? await readBlock(reader, wanted) : undefined;
  const number = latest?.number ?? Number(wanted);
  const values = new LoadedValues(number, cache);
  const block = await whenLoaded(() => values.get('block', async () => latest ?? readBlock(reader, number)));
  const mirror = new PastMirror(reader, block);
  const facts = await whenLoaded(() => values.get('network', () => readNetworkFacts(mirror)));
  return new RemoteState(block, facts, mirror, values);
}

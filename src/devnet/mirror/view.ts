import type { Execution } from '../../engine/execution.js';
import { type EntityRef, parseEntityRef } from '../../engine/formats/encoding.js';
import { countUpTo } from '../../engine/state/history.js';
import type { Account } from '../../engine/state/account.js';
import type { RowKey, Rows } from '../../engine/state/rows.js';
import type { MirrorOptions } from '../controls/mirror-controls.js';
import type { EvmScheduler } from '../evm-scheduler.js';
import type { Ledger } from '../ledger/ledger.js';
import { type Block, callOfResult, type ContractResult, type Entry, formatTransactionId } from '../ledger/records.js';
import { parseAccountRef } from './entities.js';
import { invalid, MirrorError } from './http/mirror-error.js';
import { parseHash, parseInteger, parseTimestamp, type Query, type Range } from './http/query.js';

/** A call or gas estimate that the mirror has run. `to` is undefined for a deployment. */
export interface Simulation {
  from: string;
  to?: string;
  isEstimate: boolean;
  run: Execution;
}

export interface MirrorRequest {
  view: View;
  query: Query;
  /** The path segments that matched the `*` wildcards in the route's path. */
  parts: string[];
  /** The body of a POST request, as text and as it was sent. */
  body: string;
  bytes: Uint8Array;
  scheduler: EvmScheduler;
  /**
   * Set only under `hbar-relay dev`. `upcoming` returns the next block, in which gas estimates run. `onCall` is called
   * with the outcome of each call or estimate.
   */
  development?: { upcoming(): Block; onCall(call: Simulation): void };
  nodes: readonly { num: number; host: string; port: number }[];
}

/** Takes over a mirror's routes, as a fork does to add the remote network's history. */
export interface Overlay {
  answer(route: Route, request: MirrorRequest, url: URL): Promise<object>;
}

/** A row's key or an account's number. */
export type Listed = RowKey | number;

export interface Route {
  method?: 'POST';
  /** The path under `/api/v1`, where `*` matches one segment. The first matching route handles the request. */
  path: string;
  parameters: readonly string[];
  /** If true, the body of a POST request is protobuf instead of JSON. */
  protobuf?: boolean;
  /** If true, the response is gzipped, and a client that does not accept gzip gets a 406. */
  gzip?: boolean;
  answer(request: MirrorRequest): object | Promise<object>;
}

/**
 * A read-only view of the ledger as one mirror sees it: everything up to the end of the newest block it has imported.
 */
export class View {
  /** The latest consensus time that this mirror can see. */
  readonly horizon: bigint;
  /**
   * Whether an account's balance should also list the account's tokens. On a fork, that takes several remote requests
   * for each token. So a fork sets this to false for requests from its own relay, which does not use the list.
   */
  listsTokens = true;
  #included: readonly Listed[] = [];

  constructor(
    readonly ledger: Ledger,
    readonly head: Block,
    readonly options: MirrorOptions,
    /** Returns whether this response should show the transaction as only partly imported, without its block fields. */
    readonly isImmature: (hash: string) => boolean,
  ) {
    this.horizon = head.to;
  }

  times(query: Query): Range {
    return query.range('timestamp', parseTimestamp, this.horizon);
  }

  account(ref: EntityRef, at = this.horizon): Account | undefined {
    return this.ledger.state.account(ref, at);
  }

  /** Parses an account in a query parameter into its number. Returns -1 for an alias that belongs to no account. */
  accountNum(text: string): bigint | undefined {
    const ref = parseAccountRef(text);
    return ref === undefined ? undefined : BigInt(typeof ref === 'number' ? ref : (this.account(ref)?.num ?? -1));
  }

  row<T extends keyof Rows>(key: RowKey<T>): Rows[T] | undefined {
    return this.ledger.state.tables.row(key, this.horizon);
  }

  rows<T extends keyof Rows>(where: { table: T; group?: number }, at = this.horizon): Rows[T][] {
    const { tables } = this.ledger.state;
    const rows = tables.rows(where, at);
    const keys = this.#included.filter((key): key is RowKey<T> => typeof key === 'object' && key.table === where.table);
    return keys.length === 0 ? rows : [...new Set([...rows, ...keys.flatMap((key) => tables.row(key, at) ?? [])])];
  }

  /** Returns the numbers of the accounts and contracts to list, in ascending order. */
  accountNumbers(): number[] {
    const { state } = this.ledger;
    if (!state.source) return state.accountNumbers();
    const included = this.#included.filter((key) => typeof key === 'number');
    return [...new Set([...included, ...state.accounts.keys()])].sort((a, b) => a - b);
  }

  /**
   * Returns a view whose lists also have these rows and accounts. A fork cannot list its whole remote state, so its
   * lists otherwise have only what was written locally.
   */
  including(keys: readonly Listed[]): View {
    const view = new View(this.ledger, this.head, this.options, this.isImmature);
    view.#included = keys;
    return view;
  }

  /** Looks up a contract by id or address. Deleted contracts are found too. */
  contract(idOrAddress = '', at = this.horizon): Account | undefined {
    const ref = contractRef(idOrAddress);
    const account = typeof ref === 'number' ? this.account(ref, at) : this.ledger.state.lastHolderOf(ref, at);
    return account?.contract ? account : undefined;
  }

  /**
   * Returns a contract's Hedera number, given its id or address.
   *
   * An id (`0.0.5`) or a zero-padded number (`0x00…05`) is returned without a lookup, because it may name a token
   * instead of a contract. An unknown or deleted EVM address gives -1, or a 404 when simulating an older mirror.
   */
  contractNum(idOrAddress = ''): number {
    const ref = contractRef(idOrAddress);
    if (typeof ref === 'number') return ref;
    const account = this.account(ref);
    const known = account && !account.contract?.deleted;
    if (!this.options.older) return known ? account.num : -1;
    if (known && account.contract) return account.num;
    throw new MirrorError(404, `No contract with the given evm address ${ref} has been found.`);
  }

  block(numberOrHash: bigint | string): Block | undefined {
    const { blocks } = this.ledger;
    const block =
      typeof numberOrHash === 'string' ? blocks.byHash(numberOrHash) : blocks.byNumber(Number(numberOrHash));
    return block && block.number <= this.head.number ? block : undefined;
  }

  /**
   * Returns the records for a transaction id, which must be in the format used in URLs: `0.0.902-1687555818-297907508`.
   */
  entries(transactionId: string): Entry[] {
    const [, payer = '', seconds, nanos] = /^(\d+\.\d+\.\d+)-(\d{1,10})-(\d{1,9})$/.exec(transactionId) ?? [];
    const num = parseEntityRef(payer);
    const validStart = parseTimestamp(`${seconds ?? ''}.${nanos?.padStart(9, '0') ?? ''}`);
    if (typeof num !== 'number' || validStart === undefined) {
      const form = '"shard.realm.num-sss-nnn" format where sss are seconds and nnn are nanoseconds';
      throw new MirrorError(400, `Invalid Transaction id. Please use ${form}`);
    }
    const entries = this.ledger.archive.entriesById.get(formatTransactionId({ payer: num, validStart })) ?? [];
    return entries.filter(({ timestamp }) => timestamp <= this.horizon);
  }

  resultsOf(hash: string): ContractResult[] {
    const results = this.ledger.archive.resultsByHash.get(hash.slice(0, 66)) ?? [];
    return results.filter(({ entry }) => entry.timestamp <= this.horizon);
  }

  /**
   * Finds a contract result by transaction id or hash. If a hash has several results, returns the successful one, or
   * the newest if none succeeded.
   */
  result(idOrHash: string, query: Query): ContractResult | undefined {
    const hash = parseHash(idOrHash);
    if (hash === undefined) {
      const nonce = Number(query.value('nonce', parseInteger) ?? 0);
      const result = this.entries(idOrHash).find((entry) => entry.nonce === nonce && entry.result)?.result;
      return result && callOfResult(result) ? result : undefined;
    }
    const results = this.resultsOf(hash).filter(callOfResult);
    return results.find(({ entry }) => entry.status === 'SUCCESS') ?? results.at(-1);
  }

  /**
   * Returns a result's `transaction_index`. When simulating an older mirror version, the index counts every Hedera
   * transaction in the block, including those that are not contract calls.
   */
  indexOf({ entry, index }: ContractResult): number | null {
    if (!this.options.older) return entry.parent?.result?.index ?? index;
    const before = (time: bigint): number => countUpTo(this.ledger.archive.entries, (one) => one.timestamp, time - 1n);
    return before(entry.timestamp) - before(entry.block.from);
  }

  /**
   * Returns the JSON fields that locate a result or its logs in the chain: block hash, block number and transaction
   * index.
   */
  place(result: ContractResult): object {
    if (this.isImmature(result.hash)) return { block_hash: '0x', block_number: null, transaction_index: null };
    const { hash, number } = result.entry.block;
    return { block_hash: hash, block_number: number, transaction_index: this.indexOf(result) };
  }
}

function contractRef(idOrAddress: string): EntityRef {
  const ref = parseEntityRef(idOrAddress);
  if (ref === undefined) throw invalid('contractId');
  return ref;
}

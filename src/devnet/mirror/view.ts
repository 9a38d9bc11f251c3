import type { Machine } from '../evm/machine.js';
import { type EntityRef, parseEntityRef } from '../ledger/encoding.js';
import { countUpTo } from '../ledger/history.js';
import type { Ledger } from '../ledger/ledger.js';
import {
  type Block,
  callOfResult,
  type ContractResult,
  type Entry,
  type Execution,
  formatTransactionId,
} from '../ledger/records.js';
import type { Account } from '../ledger/state.js';
import type { RowKey, Rows } from '../ledger/token-tables.js';
import type { MirrorOptions } from '../types.js';
import { parseAccountRef } from './entities.js';
import { invalid, MirrorError } from './http/mirror-error.js';
import { parseHash, parseInteger, parseTimestamp, type Query, type Range } from './http/query.js';

/** A call or an estimate that the mirror has run. A deployment has no `to`. */
export interface Simulation {
  from: string;
  to?: string;
  isEstimate: boolean;
  run: Execution;
}

export interface MirrorRequest {
  view: View;
  query: Query;
  /** The variable parts of the path. */
  parts: string[];
  body: string;
  machine: Machine;
  /** Under a development node: the block that estimates run in, and who hears of each call's run. */
  development?: { upcoming(): Block; onCall(call: Simulation): void };
  nodes: readonly { num: number; host: string; port: number }[];
}

export interface Route {
  method?: 'POST';
  /** Under `/api/v1`, with `*` for a variable part. The first route that matches answers. */
  path: string;
  parameters: readonly string[];
  /** The client must accept gzip, and gets it. */
  gzip?: boolean;
  answer(request: MirrorRequest): object | Promise<object>;
}

/** The ledger as one mirror has imported it: up to the end of its newest block. */
export class View {
  readonly horizon: bigint;

  constructor(
    readonly ledger: Ledger,
    readonly head: Block,
    readonly options: MirrorOptions,
    /** Whether this answer shows the hash as not yet fully imported. */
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

  /** Reads a query parameter. An alias that nobody has gives -1. */
  accountNum(text: string): bigint | undefined {
    const ref = parseAccountRef(text);
    return ref === undefined ? undefined : BigInt(typeof ref === 'number' ? ref : (this.account(ref)?.num ?? -1));
  }

  row<T extends keyof Rows>(key: RowKey<T>): Rows[T] | undefined {
    return this.ledger.state.tokens.row(key, this.horizon);
  }

  rows<T extends keyof Rows>(where: { table: T; group?: number }): Rows[T][] {
    return this.ledger.state.tokens.rows(where, this.horizon);
  }

  /** Also one that is deleted. */
  contract(idOrAddress = '', at = this.horizon): Account | undefined {
    const account = this.account(contractRef(idOrAddress), at);
    return account?.contract ? account : undefined;
  }

  /** A number is taken as it is, since a token has logs too. The address of nothing, or of a deleted contract, gives -1. */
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
    const block = typeof numberOrHash === 'string' ? blocks.byHash(numberOrHash) : blocks.closed[Number(numberOrHash)];
    return block && block.number <= this.head.number ? block : undefined;
  }

  /** Takes an id as paths have it: `0.0.902-1687555818-297907508`. */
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

  /** Of several results for one hash, this is the successful one, or else the newest. */
  result(idOrHash: string, query: Query): ContractResult | undefined {
    const hash = parseHash(idOrHash);
    if (hash === undefined) {
      const nonce = Number(query.value('nonce', parseInteger) ?? 0);
      const result = this.entries(idOrHash).find((entry) => entry.nonce === nonce)?.result;
      return result && callOfResult(result) ? result : undefined;
    }
    const results = this.resultsOf(hash).filter(callOfResult);
    return results.find(({ entry }) => entry.status === 'SUCCESS') ?? results.at(-1);
  }

  /** A result's `transaction_index`. */
  indexOf({ entry, index }: ContractResult): number | null {
    if (!this.options.older) return entry.parent?.result?.index ?? index;
    const before = (time: bigint): number => countUpTo(this.ledger.archive.entries, (one) => one.timestamp, time - 1n);
    return before(entry.timestamp) - before(entry.block.from);
  }

  /** The fields that say where a result, or a log of it, stands in the chain. */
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

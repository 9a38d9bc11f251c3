import { getOrAdd } from '../../engine/state/history.js';
import {
  type ContractResult,
  type Entry,
  formatTransactionId,
  callOfResult,
  isChild,
  type Log,
  type ResultFacts,
} from './records.js';

/** Stores every transaction that reached consensus, with indexes for queries. Every list is in consensus order. */
export class Archive {
  readonly entries: Entry[] = [];
  readonly entriesById = new Map<string, Entry[]>();
  readonly entriesByAccount = new Map<number, Entry[]>();
  readonly results: ContractResult[] = [];
  readonly resultsByHash = new Map<string, ContractResult[]>();
  readonly resultsByContract = new Map<number, ContractResult[]>();
  readonly logs: Log[] = [];
  readonly logsByContract = new Map<number, Log[]>();

  add(entry: Entry, facts?: ResultFacts): void {
    this.entries.push(entry);
    append(this.entriesById, formatTransactionId(entry.id), entry);
    for (const account of partiesOf(entry)) append(this.entriesByAccount, account, entry);
    entry.block.count++;
    entry.block.size += entry.size;
    if (facts) entry.result = this.#addResult(entry, facts);
  }

  /** If a record that is about to be added is a child record, returns its parent: the transaction with the same id. */
  parentOf(record: Pick<Entry, 'id' | 'nonce'>): Entry | undefined {
    if (!isChild(record)) return undefined;
    const { scheduled, nonce } = record.id;
    return this.entriesById
      .get(formatTransactionId(record.id))
      ?.findLast(({ id, parent }) => !parent && id.scheduled === scheduled && id.nonce === nonce);
  }

  /** Removes the entries whose timestamp is after `time`, newest first. */
  rewind(time: bigint): void {
    for (let entry = this.entries.at(-1); entry && entry.timestamp > time; entry = this.entries.at(-1)) {
      this.entries.pop();
      dropLast(this.entriesById, formatTransactionId(entry.id));
      for (const account of partiesOf(entry)) dropLast(this.entriesByAccount, account);
      entry.block.count--;
      entry.block.size -= entry.size;
      if (entry.result) this.#dropResult(entry.result);
    }
  }

  /**
   * Removes a contract result and its logs from the indexes. The block's totals are left as they are, because `rewind`
   * always removes the whole block too.
   */
  #dropResult(result: ContractResult): void {
    const { hash, listed, contract, logs } = result;
    dropLast(this.resultsByHash, hash);
    if (listed) this.results.pop();
    if (listed && callOfResult(result) && contract !== undefined) dropLast(this.resultsByContract, contract);
    this.logs.length -= logs.length;
    for (const log of logs) dropLast(this.logsByContract, log.contract);
  }

  #addResult(entry: Entry, facts: ResultFacts): ContractResult {
    const { block } = entry;
    const result: ContractResult = { ...facts, entry, index: facts.indexed ? block.indexed++ : null, logs: [] };
    // A child transaction's gas is already included in its parent's gas, so don't count it twice.
    if (!entry.parent) block.gasUsed += facts.run?.gasUsed ?? 0n;
    append(this.resultsByHash, result.hash, result);
    if (result.listed) {
      this.results.push(result);
      if (callOfResult(result) && result.contract !== undefined)
        append(this.resultsByContract, result.contract, result);
    }
    for (const emitted of facts.logs) {
      const log = { ...emitted, index: block.logs.length, result };
      for (const logs of [result.logs, block.logs, this.logs]) logs.push(log);
      append(this.logsByContract, log.contract, log);
    }
    return result;
  }
}

function append<K, V>(index: Map<K, V[]>, key: K, item: V): void {
  getOrAdd(index, key, () => []).push(item);
}

function dropLast<K>(index: Map<K, unknown[]>, key: K): void {
  const items = index.get(key);
  items?.pop();
  if (items?.length === 0) index.delete(key);
}

function partiesOf({ id, transfers, adjustments = [], nftTransfers = [] }: Entry): Set<number> {
  const holders = nftTransfers.flatMap(({ from, to }) => [from ?? [], to ?? []].flat());
  return new Set([id.payer, ...[...transfers, ...adjustments].map(({ account }) => account), ...holders]);
}

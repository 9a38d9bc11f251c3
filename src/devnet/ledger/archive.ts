import { getOrAdd } from './history.js';
import { type ContractResult, type Entry, formatTransactionId, type Log, type ResultFacts } from './records.js';

/** Everything that reached consensus, with the indexes that queries need. Every list is in consensus order. */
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
    const parties = [...entry.transfers, ...(entry.tokenTransfers ?? [])].map(({ account }) => account);
    for (const account of new Set([entry.id.payer, ...parties])) append(this.entriesByAccount, account, entry);
    entry.block.count++;
    entry.block.size += entry.size;
    if (facts) entry.result = this.#addResult(entry, facts);
  }

  #addResult(entry: Entry, facts: ResultFacts): ContractResult {
    const { block } = entry;
    const result: ContractResult = { ...facts, entry, index: facts.indexed ? block.indexed++ : null, logs: [] };
    block.gasUsed += facts.run?.gasUsed ?? 0n;
    append(this.resultsByHash, result.hash, result);
    if (result.listed) {
      this.results.push(result);
      if (result.ethereum && result.contract !== undefined) append(this.resultsByContract, result.contract, result);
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

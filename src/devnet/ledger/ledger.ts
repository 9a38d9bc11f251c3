// This folder stores the devnet's data. `Ledger` ties the parts together: the engine's `State` holds the versions of
// accounts, storage and tokens, `Archive` holds transaction records, and `Blocks` assigns consensus timestamps and
// groups them into blocks.
//
// A transaction starts with `Ledger.begin`, collects its changes in a `Draft`, and ends with `Ledger.commit`.
// Transactions that reach consensus use a `TransactionGroup` instead, which can still be undone until it commits.

import { hederaHash } from '../../engine/formats/hedera-hash.js';
import { Draft } from '../../engine/state/draft.js';
import { State, TREASURY } from '../../engine/state/state.js';
import { Archive } from './archive.js';
import { Blocks } from './blocks.js';
import { Clock } from './clock.js';
import { ExchangeRates } from './exchange-rates.js';
import { applyDraft, type PendingRecord } from './pending-records.js';
import type { Block, Entry, EntryFacts, ResultFacts } from './records.js';

/** A transaction in progress: the block that it belongs to, and its uncommitted changes so far. */
export interface Turn {
  draft: Draft;
  block: Block;
}

/** The rules that differ between Hedera's releases and networks. */
export interface Rules {
  /** Whether the network runs release 0.77, with the Prague EVM. If not, the EVM is Cancun. */
  prague: boolean;
  /** Whether the network accepts Ethereum transactions of type 4 (EIP-7702). Requires `prague`. */
  type4: boolean;
}

/** The network's state and history. All consensus nodes and mirrors of a devnet share one `Ledger`. */
export class Ledger implements Rules {
  prague: boolean;
  type4: boolean;
  readonly clock = new Clock();
  readonly state = new State();
  readonly archive = new Archive();
  readonly rates = new ExchangeRates();
  readonly blocks: Blocks;
  onCommit?: (entry: Entry) => void;

  constructor(
    readonly chainId: number,
    blockTimeMs: number,
    { prague, type4 }: Rules,
  ) {
    this.prague = prague;
    this.type4 = type4;
    this.blocks = new Blocks(this.clock, blockTimeMs);
  }

  begin(now?: bigint): Turn {
    const block = this.blocks.stamp(now);
    return { draft: new Draft(this.state, block.to), block };
  }

  /** Commits a transaction's state changes, and stores its record and its child records. */
  commit(turn: Turn, facts: EntryFacts, result?: ResultFacts): Entry {
    return this.store(applyDraft(turn.draft, facts, result), turn.block);
  }

  /**
   * Stores the records of transactions whose changes have been written to the state, and returns the first record.
   * `block` must have been stamped with that record's timestamp. The other records are stamped here.
   */
  store(records: PendingRecord[], block: Block): Entry {
    const transactions: Entry[] = [];
    for (const [index, { facts, result }] of records.entries()) {
      if (index > 0) this.blocks.stamp(facts.timestamp);
      const entry = { ...facts, block, parent: this.archive.parentOf(facts) };
      this.archive.add(entry, result);
      if (!entry.parent) transactions.push(entry);
    }
    const [first] = transactions;
    if (!first) throw new Error('There is no transaction to store');
    this.blocks.settle();
    for (const entry of transactions) this.onCommit?.(entry);
    return first;
  }

  /**
   * Builds a free, successful transaction record for a change that the devnet makes itself, such as creating a test
   * account.
   */
  setUpFacts({ draft, block }: Turn, kind: EntryFacts['kind'], entity?: number): EntryFacts {
    const hash = hederaHash(`${block.hash}${draft.at}`);
    return { id: { payer: TREASURY, validStart: draft.at - 1n }, kind, status: 'SUCCESS', hash, size: 0, entity };
  }
}

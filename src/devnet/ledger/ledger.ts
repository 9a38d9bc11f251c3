// This folder stores the devnet's data. `Ledger` ties the parts together: the engine's `State` holds the versions of
// accounts, storage and tokens, `Archive` holds transaction records, and `Blocks` assigns consensus timestamps and
// groups them into blocks.
//
// A transaction starts with `Ledger.begin`, collects its changes in a `Draft`, and ends with `Ledger.commit`.

import type { Child, Effects, Transfer } from '../../engine/effects.js';
import { hex, longZero } from '../../engine/formats/encoding.js';
import { hederaHash } from '../../engine/formats/hedera-hash.js';
import { Draft } from '../../engine/state/draft.js';
import { State, TREASURY } from '../../engine/state/state.js';
import { HBAR } from '../../engine/state/token-tables.js';
import { Archive } from './archive.js';
import { Blocks } from './blocks.js';
import { Clock } from './clock.js';
import { ExchangeRates } from './exchange-rates.js';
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
  readonly prague: boolean;
  readonly type4: boolean;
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

  /**
   * Commits a transaction's state changes and stores its record. As Hedera does, this also stores a child record for
   * each account or contract that the transaction created along the way, and for each call to a system contract.
   */
  commit({ draft, block }: Turn, facts: EntryFacts, result?: ResultFacts): Entry {
    const creates = facts.kind === 'CRYPTOCREATEACCOUNT' || facts.kind === 'CONTRACTCREATEINSTANCE';
    const created = draft.created().filter(({ num }) => !creates || num !== facts.entity);
    const children: (Omit<Child, 'call'> & Partial<Child>)[] = created.map(({ num, contract }) => ({
      kind: contract ? 'CONTRACTCREATEINSTANCE' : 'CRYPTOCREATEACCOUNT',
      status: 'SUCCESS',
      entity: num,
    }));
    children.push(...draft.children);
    const transfers = subtractTransfers(draft.commit(), children.flatMap(hbarTransfersOf));
    const parent: Entry = { ...facts, timestamp: draft.at, block, nonce: 0, transfers };
    this.archive.add(parent, result);
    for (const [index, { call, ...child }] of children.entries()) {
      const timestamp = this.blocks.stamp(draft.at).to;
      const place = { id: facts.id, hash: hederaHash(String(timestamp)), size: 0, nonce: index + 1, timestamp, block };
      const entry = { ...child, ...place, parent, transfers: hbarTransfersOf(child) };
      this.archive.add(entry, call && resultOfChild(entry, call));
    }
    this.blocks.settle();
    this.onCommit?.(parent);
    return parent;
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

function hbarTransfersOf({ adjustments = [] }: Effects): Transfer[] {
  return adjustments.filter(({ token }) => token === HBAR).map(({ account, amount }) => ({ account, amount }));
}

/**
 * Returns the transfers to list in a transaction's own record: its net transfers, minus the ones that its child records
 * already list.
 */
function subtractTransfers(all: Transfer[], childTransfers: Transfer[]): Transfer[] {
  if (childTransfers.length === 0) return all;
  const net = new Map(all.map(({ account, amount }) => [account, amount]));
  for (const { account, amount } of childTransfers) net.set(account, (net.get(account) ?? 0n) - amount);
  return [...net]
    .flatMap(([account, amount]) => (amount === 0n ? [] : { account, amount }))
    .sort((a, b) => a.account - b.account);
}

function resultOfChild(
  { hash, status }: Entry,
  { from, contract, output, gasUsed, ...native }: Child['call'],
): ResultFacts {
  const empty = { createdContracts: [], logs: [], actions: [], slots: [], price: 0n, senderShare: 0n, payerShare: 0n };
  const run = {
    ...empty,
    status,
    output,
    gasUsed,
    gasConsumed: gasUsed,
    recipient: { num: contract, address: longZero(contract) },
  };
  return { hash: hex(hash.subarray(0, 32)), from, native, run, contract, logs: [], indexed: false, listed: true };
}

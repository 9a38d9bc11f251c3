import { createHash } from 'node:crypto';
import { Archive } from './archive.js';
import { Blocks } from './blocks.js';
import { Clock } from './clock.js';
import { Draft } from './draft.js';
import { ExchangeRates } from './prices.js';
import type { Block, Entry, EntryFacts, ResultFacts } from './records.js';
import { State, TREASURY } from './state.js';

/** A transaction on its way into the ledger: its place, and its changes so far. */
export interface Turn {
  draft: Draft;
  block: Block;
}

export function hederaHash(bytes: Uint8Array | string): Buffer {
  return createHash('sha384').update(bytes).digest();
}

/** The one truth that every node and mirror shares. */
export class Ledger {
  readonly clock = new Clock();
  readonly state = new State();
  readonly archive = new Archive();
  readonly rates = new ExchangeRates();
  readonly blocks: Blocks;
  onCommit?: (entry: Entry) => void;

  constructor(
    readonly chainId: number,
    blockTimeMs: number,
    readonly pectra: boolean,
  ) {
    this.blocks = new Blocks(this.clock, blockTimeMs);
  }

  begin(now?: bigint): Turn {
    const block = this.blocks.stamp(now);
    return { draft: new Draft(this.state, block.to), block };
  }

  /** Records the transaction, with a child for each entity that it made on the side. */
  commit({ draft, block }: Turn, facts: EntryFacts, result?: ResultFacts): Entry {
    const created = draft.created().filter(({ num }) => facts.kind !== 'CRYPTOCREATEACCOUNT' || num !== facts.entity);
    const parent: Entry = { ...facts, timestamp: draft.at, block, nonce: 0, transfers: draft.commit() };
    this.archive.add(parent, result);
    for (const [index, { num, contract }] of created.entries()) {
      const timestamp = this.blocks.stamp(draft.at).to;
      const kind = contract ? 'CONTRACTCREATEINSTANCE' : 'CRYPTOCREATEACCOUNT';
      const child = { id: facts.id, hash: hederaHash(String(timestamp)), size: 0, entity: num, nonce: index + 1 };
      this.archive.add({ ...child, kind, status: 'SUCCESS', timestamp, block, parent, transfers: [] });
    }
    this.blocks.settle();
    this.onCommit?.(parent);
    return parent;
  }

  /** The facts of a successful transaction that the treasury makes free of charge, to set something up. */
  setUpFacts({ draft, block }: Turn, kind: EntryFacts['kind'], entity?: number): EntryFacts {
    const hash = hederaHash(`${block.hash}${draft.at}`);
    return { id: { payer: TREASURY, validStart: draft.at - 1n }, kind, status: 'SUCCESS', hash, size: 0, entity };
  }
}

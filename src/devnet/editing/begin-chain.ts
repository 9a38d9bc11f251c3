import type { Fork } from '../fork/fork.js';
import { FIRST_USER_NUM, genesis, operatorOf } from '../ledger/genesis.js';
import type { Ledger } from '../ledger/ledger.js';
import type { Devnet } from '../types.js';
import { restoreChain } from './saved-chain.js';

/** What a development chain starts from. With neither field, it starts from a new block 0. */
export interface ChainStart {
  fork?: Fork;
  /** A chain to restore, as returned by `saveChain`. `fork` must be the fork on which the chain was saved, if any. */
  saved?: string;
}

/** Discards everything in a ledger, and starts its chain again. Returns the new chain's operator account. */
export function beginChain(ledger: Ledger, { fork, saved }: ChainStart): Devnet['operator'] {
  const { archive, state, blocks, rates, clock } = ledger;
  archive.rewind(-1n);
  state.rewind(-1n);
  state.source = undefined;
  state.nextNum = FIRST_USER_NUM;
  blocks.clear();
  rates.clear();
  clock.set(Date.now());
  fork?.attach(ledger);

  // Keep all of the genesis transactions in one block.
  const { held } = blocks;
  blocks.held = true;
  if (saved !== undefined) restoreChain(ledger, saved);
  else if (fork) fork.genesis(ledger);
  else genesis(ledger, 1, clock.nanos(), []);
  blocks.held = held;
  return operatorOf(ledger);
}

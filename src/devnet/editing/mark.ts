import { FIRST_USER_NUM } from '../ledger/genesis.js';
import type { Ledger } from '../ledger/ledger.js';

/**
 * A snapshot that `rewindTo` can restore. The ledger keeps the history of most of its state, so a snapshot needs only a
 * consensus time, plus the few values that have no history.
 */
export interface Mark {
  time: bigint;
  nextNum: number;
  clock: { ms: number; paused: boolean };
}

/** Returns a snapshot at the end of genesis, with the clock set to the real time. The chain must not be a fork. */
export function originOf({ state }: Ledger): Mark {
  const time = state.account(FIRST_USER_NUM)?.createdAt ?? 0n;
  return { time, nextNum: FIRST_USER_NUM + 1, clock: { ms: Date.now(), paused: false } };
}

export function markOf({ blocks, state, clock }: Ledger): Mark {
  return { time: blocks.head.to, nextNum: state.nextNum, clock: { ms: clock.now(), paused: clock.paused } };
}

export function rewindTo({ archive, state, blocks, clock }: Ledger, mark: Mark): void {
  archive.rewind(mark.time);
  state.rewind(mark.time);
  blocks.rewind(mark.time);
  state.nextNum = mark.nextNum;
  clock.set(mark.clock.ms, mark.clock);
}

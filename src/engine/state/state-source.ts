import type { EntityRef } from '../formats/encoding.js';
import type { Account } from './account.js';
import type { RowKey, Rows } from './rows.js';

/**
 * Another network's state at one moment, which lies beneath a `State`'s own writes. Forks and simulations use a source.
 *
 * Every method is synchronous. It returns the value if that is known, returns `undefined` if the network is known to
 * have no such thing, and throws `NotLoaded` if the value has to be fetched first. An answer never changes.
 */
export interface StateSource {
  /** The consensus time of the state, in nanoseconds. */
  readonly time: bigint;
  /** Looks up an account or a contract. An alias is in the form that `canonicalAlias` returns. */
  account(ref: EntityRef): Account | undefined;
  /** Returns a storage slot's value as a 32-byte word in hex, or `undefined` if the slot is zero. */
  slot(contract: number, slot: string): string | undefined;
  row<T extends keyof Rows>(key: RowKey<T>): Rows[T] | undefined;
  /** Returns all rows of one group, by id. */
  group<T extends keyof Rows>(table: T, group: number): ReadonlyMap<string, Rows[T]>;
}

/**
 * Thrown by a `StateSource` for a value that it has not fetched yet. Code that catches errors must let this one through,
 * so that it reaches `whenLoaded`.
 */
export class NotLoaded extends Error {
  /** `load` fetches the value, after which the same read succeeds. */
  constructor(readonly load: () => Promise<void>) {
    super('The remote state has not been loaded');
  }
}

/**
 * Runs `step`, and runs it again each time that it stops at a value that had to be fetched first. The step must have no
 * lasting effect until it has finished, so it should make its own `Draft`. Rejects if a fetch fails.
 */
export async function whenLoaded<T>(step: () => T | Promise<T>): Promise<T> {
  for (;;) {
    try {
      return await step();
    } catch (error) {
      if (!(error instanceof NotLoaded)) throw error;
      await error.load();
    }
  }
}

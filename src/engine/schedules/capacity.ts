import { secondsNow } from '../operations/attributes.js';
import type { Draft } from '../state/draft.js';
import { bookedGasKey } from '../state/schedule.js';
import type { Status } from '../status.js';

/** 62 days. */
const MAX_LIFETIME_SECONDS = 5_356_800n;
const GAS_PER_SECOND = 15_000_000n;
/** Hedera's rate limits do not apply to the administrative accounts, which have the numbers up to this one. */
const LAST_UNLIMITED_ACCOUNT = 100;

/** A claim on the network's capacity in the second in which a schedule expires. */
export interface Booking {
  expirySeconds: bigint;
  gasLimit: bigint;
  payer: number;
}

/** Returns why a schedule that is created now cannot have this expiry time, or `undefined` if it can. */
export function expiryRefusal(draft: Draft, expirySeconds: bigint): Status | undefined {
  const now = secondsNow({ draft });
  if (expirySeconds <= now) return 'SCHEDULE_EXPIRATION_TIME_MUST_BE_HIGHER_THAN_CONSENSUS_TIME';
  return expirySeconds > now + MAX_LIFETIME_SECONDS ? 'SCHEDULE_EXPIRATION_TIME_TOO_FAR_IN_FUTURE' : undefined;
}

export function hasCapacity(draft: Draft, { expirySeconds, gasLimit, payer }: Booking): boolean {
  return payer <= LAST_UNLIMITED_ACCOUNT || bookedGas(draft, expirySeconds) + gasLimit <= GAS_PER_SECOND;
}

/** Uses up capacity. As on Hedera, the capacity stays used even if the schedule is deleted or runs early. */
export function book(draft: Draft, { expirySeconds, gasLimit, payer }: Booking): void {
  if (payer <= LAST_UNLIMITED_ACCOUNT || gasLimit <= 0n) return;
  draft.put(bookedGasKey(expirySeconds), { gas: bookedGas(draft, expirySeconds) + gasLimit });
}

function bookedGas(draft: Draft, second: bigint): bigint {
  return draft.row(bookedGasKey(second))?.gas ?? 0n;
}

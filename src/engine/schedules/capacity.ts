import { secondsNow } from '../operations/attributes.js';
import type { Draft } from '../state/draft.js';
import { type Booked, bookedKey } from '../state/schedule.js';
import type { Status } from '../status.js';
import type { Field } from './scheduled-body.js';

/** 62 days. */
const MAX_LIFETIME_SECONDS = 5_356_800n;
const GAS_PER_SECOND = 15_000_000n;
/**
 * How many schedules of one kind can expire in the same second. Each is a tenth of the burst that mainnet's rate limit
 * allows for that kind. The kinds that are missing here allow thousands.
 */
const COUNT_PER_SECOND: Partial<Record<Field, number>> = {
  contractCall: 525,
  contractCreateInstance: 525,
  cryptoCreateAccount: 3,
  fileUpdate: 3,
  tokenCreation: 150,
  tokenMint: 187,
};
const MAX_AT_PRECHECK = 100;
/** Hedera's rate limits do not apply to the administrative accounts, which have the numbers up to this one. */
const LAST_UNLIMITED_ACCOUNT = 100;

/** A claim on the network's capacity in the second in which a schedule expires. */
export interface Booking {
  expirySeconds: bigint;
  gasLimit: bigint;
  payer: number;
  /** The kind of the scheduled transaction. Without it, the schedule takes up only gas. */
  kind?: Field;
}

/** Returns why a schedule that is created now cannot have this expiry time, or `undefined` if it can. */
export function expiryRefusal(draft: Draft, expirySeconds: bigint): Status | undefined {
  const now = secondsNow({ draft });
  if (expirySeconds <= now) return 'SCHEDULE_EXPIRATION_TIME_MUST_BE_HIGHER_THAN_CONSENSUS_TIME';
  return expirySeconds > now + MAX_LIFETIME_SECONDS ? 'SCHEDULE_EXPIRATION_TIME_TOO_FAR_IN_FUTURE' : undefined;
}

export function hasCapacity(draft: Draft, { expirySeconds, gasLimit, payer, kind }: Booking): boolean {
  if (payer <= LAST_UNLIMITED_ACCOUNT) return true;
  const { gas, counts } = bookedIn(draft, expirySeconds);
  const isKindFull = kind !== undefined && (counts[kind] ?? 0) >= (COUNT_PER_SECOND[kind] ?? Infinity);
  return !isKindFull && gas + gasLimit <= GAS_PER_SECOND;
}

/**
 * Returns whether so many schedules expire in `second` that a node refuses a `ScheduleCreate` transaction for one more.
 * `sender` is the account that pays for that transaction. Contracts are not subject to this limit, because they submit
 * nothing to a node.
 */
export function isFullAtPrecheck(draft: Draft, second: bigint, sender: number): boolean {
  const total = Object.values(bookedIn(draft, second).counts).reduce((sum, count) => sum + count, 0);
  return sender > LAST_UNLIMITED_ACCOUNT && total >= MAX_AT_PRECHECK;
}

/** Uses up capacity. As on Hedera, the capacity stays used even if the schedule is deleted or runs early. */
export function book(draft: Draft, { expirySeconds, gasLimit, payer, kind }: Booking): void {
  if (payer <= LAST_UNLIMITED_ACCOUNT) return;
  const { gas, counts } = bookedIn(draft, expirySeconds);
  const newCounts = kind ? { ...counts, [kind]: (counts[kind] ?? 0) + 1 } : counts;
  draft.put(bookedKey(expirySeconds), { gas: gas + gasLimit, counts: newCounts });
}

function bookedIn(draft: Draft, second: bigint): Booked {
  return draft.row(bookedKey(second)) ?? { gas: 0n, counts: {} };
}

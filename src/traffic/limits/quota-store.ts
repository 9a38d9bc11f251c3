/** Windows start at multiples of their length since the epoch, so a day is a day in UTC. */
export const QUOTA_WINDOWS = [
  { name: 'minute', lengthMs: 60_000 },
  { name: 'hour', lengthMs: 3_600_000 },
  { name: 'day', lengthMs: 86_400_000 },
] as const;

/** Rounding must not refuse a caller who waited exactly as long as they were told. */
export const TOKEN_TOLERANCE = 1e-9;

/** What one key, or one plan, may use. Zero is no limit. */
export interface Allowance {
  owner: 'key' | 'plan';
  /** Where its use is counted. */
  counter: string;
  ratePerSecond: number;
  burst: number;
  /** In the order of QUOTA_WINDOWS. */
  quotas: number[];
}

/** A key's own allowance, and its plan's. */
export type Allowances = [Allowance] | [Allowance, Allowance];

/** The limit that a call does not fit. Of several, it is the one with the longest wait. */
export interface Shortfall {
  /** Its index in the allowances. */
  allowance: number;
  /** Its index in QUOTA_WINDOWS, or -1 for the token bucket. */
  window: number;
  remaining: number;
  retryInMs: number;
}

export interface QuotaStore {
  /** Atomically takes one token and `units` from every allowance, or, if any of them lacks room, nothing from any. */
  take(allowances: Allowances, units: number): Shortfall | undefined | Promise<Shortfall | undefined>;
  /** Adds units for work that is done, and so may overdraw a quota. */
  charge(allowances: Allowances, units: number): void | Promise<void>;
}

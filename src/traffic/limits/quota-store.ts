/**
 * The fixed windows in which quotas are counted. They are aligned to the Unix epoch, so a day starts at midnight UTC.
 */
export const QUOTA_WINDOWS = [
  { name: 'minute', lengthMs: 60_000 },
  { name: 'hour', lengthMs: 3_600_000 },
  { name: 'day', lengthMs: 86_400_000 },
] as const;

/**
 * The tolerance for floating-point error in token counts. Without it, a caller who waited exactly until the advertised
 * retry time could be rejected again.
 */
export const TOKEN_TOLERANCE = 1e-9;

/**
 * The limits of one API key or one plan: a token bucket for calls, and a quota of cost units for each minute, hour and
 * day. Zero means unlimited.
 */
export interface Allowance {
  owner: 'key' | 'plan';
  /** The name of the usage counter in Redis or in memory, such as `quota:{key:<id>}`. */
  counter: string;
  ratePerSecond: number;
  burst: number;
  /** The cost units allowed per minute, hour and day, in the order of QUOTA_WINDOWS. */
  quotas: number[];
}

/** An API key's own request limits, followed by its plan's request limits if the key belongs to a plan. */
export type Allowances = [Allowance] | [Allowance, Allowance];

/**
 * Describes the limit that a call would exceed. If it would exceed several, this is the limit with the longest wait.
 */
export interface Shortfall {
  /** Whose limit would be exceeded, as an index in `Allowances`: 0 for the API key's, or 1 for its plan's. */
  allowance: number;
  /** The index in QUOTA_WINDOWS (minute, hour, day) of the exceeded quota, or -1 for the calls-per-second limit. */
  window: number;
  remaining: number;
  retryInMs: number;
}

export interface QuotaStore {
  /**
   * Atomically counts one call, which costs `units`, against the limits of an API key and of its plan, if it has one.
   * If any limit would be exceeded, counts nothing and returns that limit.
   */
  take(allowances: Allowances, units: number): Shortfall | undefined | Promise<Shortfall | undefined>;
  /**
   * Adds `units` to the quota usage, for a call that has already run. This is never rejected, so usage may end up above
   * a quota.
   */
  charge(allowances: Allowances, units: number): void | Promise<void>;
}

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
  /** The store key under which usage is counted. */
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
  /** The index in QUOTA_WINDOWS of the exceeded quota, or -1 if the token bucket is empty. */
  window: number;
  remaining: number;
  retryInMs: number;
}

export interface QuotaStore {
  /**
   * Atomically takes one token and `units` quota units from the API key's limits, and from its plan's if it has a plan.
   * If any limit would be exceeded, takes nothing and returns that limit.
   */
  take(allowances: Allowances, units: number): Shortfall | undefined | Promise<Shortfall | undefined>;
  /** Records extra units for work that is already done. The limits are not checked, so usage may exceed a quota. */
  charge(allowances: Allowances, units: number): void | Promise<void>;
}

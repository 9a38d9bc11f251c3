// The response of `GET /admin/usage`, as a client receives it. docs/usage.md defines each figure.

interface UsageTotals {
  calls: number;
  units: number;
  refusals: number;
  transactions: number;
  /** A string, because JSON numbers lose precision above 2^53. */
  spentTinybars: string;
}

export interface UsageRow extends UsageTotals {
  /** The day in UTC, as YYYY-MM-DD. Present only with `daily=true`. */
  day?: string;
  /** The id of an API key or a plan, or one of `(general)` and `(unattributed)`. */
  id: string;
  /** The key's owner or the plan's name. Null if the key or plan has been deleted, or has no name. */
  name: string | null;
}

/** The sum of all rows on one day. */
export interface UsageDay extends UsageTotals {
  day: string;
}

export interface UsageReport {
  by: 'key' | 'plan';
  from: string;
  to: string;
  /** The oldest day that has not expired. Present only if `from` is earlier, so that the report may be incomplete. */
  keptFrom?: string;
  /** The number of rows in `usage` before `offset` and `limit` are applied. */
  total: number;
  days: UsageDay[];
  usage: UsageRow[];
}

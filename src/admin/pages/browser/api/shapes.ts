// The responses of the admin API, as the browser receives them in JSON.

import type * as api from '../../../report-shapes.js';
import type { UpstreamShape } from '../../../upstream-report.js';
import type * as usage from '../../../usage/usage-shapes.js';

export type Status = api.Sent<api.StatusShape & UpstreamShape>;
export type Budget = api.Sent<api.BudgetShape>;
export type Spending = api.Sent<api.SpendingShape>;
export type Plan = api.Sent<api.PlanShape>;
export type SavedPlan = api.Sent<api.SavedPlanShape>;
export type Charge = api.Sent<api.ChargeShape>;
export type Refusal = api.Sent<api.RefusalShape>;
export type Story = api.Sent<api.StoryShape>;
export type Key = api.KeyShape;
export type RequestLimits = NonNullable<Key['limits']>;
export type Revocation = api.RevocationShape;
export type AuditEntry = api.AuditEntryShape;
export type SearchResult = api.SearchResultShape;
export type UsageReport = api.Sent<usage.UsageReport>;
export type UsageDay = api.Sent<usage.UsageDay>;

/** The response after a key is created or changed. `key` is the secret, which only a new key has. */
export type SavedKey = Key & { key?: string; warning?: string };

/** Whether one value is revoked, which other revocations block it too, and which replicas have applied its own. */
export type RevocationState = Revocation & { coveredBy: Revocation[]; instances: { knows: boolean }[] };

/** One page of a list. `total` counts the items on all pages. */
type Paged<Name extends string, Item> = { total: number } & Record<Name, Item[]>;

export type PlanList = Paged<'plans', Plan>;
export type KeyList = Paged<'keys', Key>;
export type RevocationList = Paged<'revocations', Revocation>;
export type RefusalList = Paged<'refusals', Refusal> & { truncated: boolean };
export type ChargeList = Paged<'charges', Charge> & { truncated: boolean };

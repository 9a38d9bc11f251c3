import { ACCOUNT_ROUTES } from './accounts.js';
import { AIRDROP_ROUTES } from './airdrops.js';
import { BLOCK_ROUTES } from './blocks.js';
import { CALL_ROUTE } from './contract-call.js';
import { CONTRACT_ROUTES } from './contracts.js';
import { ENTITY_LIST_ROUTES } from './entity-lists.js';
import { FEE_ESTIMATE_ROUTE } from './fee-estimate.js';
import { LOG_ROUTES } from './logs.js';
import { NETWORK_ROUTES } from './network.js';
import { NETWORK_TOTAL_ROUTES } from './network-totals.js';
import { RESULT_ROUTES } from './results.js';
import { SCHEDULE_ROUTES } from './schedules.js';
import { HOLDING_ROUTES } from './tokens/holdings.js';
import { TOKEN_ROUTES } from './tokens/tokens.js';
import { TOPIC_ROUTES } from './topics.js';
import { TRACE_ROUTES } from './traces.js';
import { TRANSACTION_ROUTES } from './transactions.js';
import type { Route } from './view.js';

// The first matching route wins, so a literal path segment must come before a `*` that would also match it. That is why
// the log routes come before the result routes, and the result routes before the contract routes.
export const ROUTES: Route[] = [
  ...BLOCK_ROUTES,
  ...ACCOUNT_ROUTES,
  CALL_ROUTE,
  ...LOG_ROUTES,
  ...TRACE_ROUTES,
  ...RESULT_ROUTES,
  ...CONTRACT_ROUTES,
  ...TRANSACTION_ROUTES,
  ...NETWORK_ROUTES,
  ...TOKEN_ROUTES,
  ...HOLDING_ROUTES,
  ...AIRDROP_ROUTES,
  ...TOPIC_ROUTES,
  ...SCHEDULE_ROUTES,
  ...ENTITY_LIST_ROUTES,
  ...NETWORK_TOTAL_ROUTES,
  FEE_ESTIMATE_ROUTE,
];

import { ACCOUNT_QUERIES } from './account-queries.js';
import { CONTRACT_QUERIES } from './contract-queries.js';
import { FILE_QUERIES } from './file-queries.js';
import { NETWORK_QUERIES } from './network-queries.js';
import type { QueryMethod } from './query-method.js';
import { RECEIPT_QUERIES } from './receipt-queries.js';
import { SCHEDULE_QUERY } from './schedule-queries.js';
import { TOKEN_QUERIES } from './token-queries.js';
import { TOPIC_QUERIES } from './topic-queries.js';

/** Every kind of query that the devnet's nodes answer. */
export const QUERY_METHODS: QueryMethod[] = [
  ...CONTRACT_QUERIES,
  ...TOKEN_QUERIES,
  ...RECEIPT_QUERIES,
  ...ACCOUNT_QUERIES,
  ...FILE_QUERIES,
  ...NETWORK_QUERIES,
  ...TOPIC_QUERIES,
  SCHEDULE_QUERY,
];

import { schema } from '../schema.js';

interface Kind {
  /** Why the settings in this group have no effect in this relay. */
  reason: string;
  names: string[];
}

const names = (text: string): string[] => text.trim().split(/\s+/);

/**
 * The settings that restrict access or spending in the Hiero relay, the established JSON-RPC relay for Hedera. This
 * relay must support all of them, or an operator who switches to it would lose a restriction.
 */
export const HIERO_RESTRICTIONS = names(`
  BATCH_REQUESTS_DISALLOWED_METHODS BATCH_REQUESTS_ENABLED BATCH_REQUESTS_MAX_SIZE CALL_DATA_SIZE_LIMIT
  CLIENT_TRANSPORT_SECURITY DEBUG_API_ENABLED DEFAULT_RATE_LIMIT DISABLE_ADMIN_NAMESPACE
  ETH_GET_LOGS_BLOCK_RANGE_LIMIT FEE_HISTORY_MAX_RESULTS FILE_APPEND_MAX_CHUNKS FILTER_API_ENABLED FILTER_TTL
  HBAR_RATE_LIMIT_BASIC HBAR_RATE_LIMIT_DURATION HBAR_RATE_LIMIT_EXTENDED HBAR_RATE_LIMIT_PRIVILEGED
  HBAR_RATE_LIMIT_TINYBAR HBAR_SPENDING_PLANS_CONFIG INPUT_SIZE_LIMIT JUMBO_TX_ENABLED LIMIT_DURATION
  MAX_GAS_ALLOWANCE_HBAR MAX_TRANSACTION_GAS_LIMIT OPCODELOGGER_ENABLED PAYMASTER_ACCOUNTS
  PAYMASTER_ACCOUNTS_WHITELISTS PAYMASTER_ENABLED PAYMASTER_WHITELIST RATE_LIMIT_DISABLED READ_ONLY RPC_HTTP_API
  RPC_HTTP_ENABLED RPC_WS_API RPC_WS_ENABLED SEND_RAW_TRANSACTION_SIZE_LIMIT SERVER_HOST SERVER_REQUEST_TIMEOUT_MS
  SUBSCRIPTIONS_ENABLED TIER_1_RATE_LIMIT TIER_2_RATE_LIMIT TIER_3_RATE_LIMIT TXPOOL_API_ENABLED TX_TYPE_4_ENABLED
  WS_BATCH_REQUESTS_ENABLED WS_BATCH_REQUESTS_MAX_SIZE WS_CONNECTION_LIMIT WS_CONNECTION_LIMIT_PER_IP
  WS_INPUT_SIZE_LIMIT WS_MAX_INACTIVITY_TTL WS_MULTIPLE_ADDRESSES_ENABLED WS_MULTIPLE_ADDRESSES_LIMIT
  WS_NEW_HEADS_ENABLED WS_SUBSCRIPTION_LIMIT
`);

/** The remaining settings that this relay shares with the Hiero relay, the established JSON-RPC relay for Hedera. */
const OTHERWISE_SHARED = names(`
  CHAIN_ID FILE_APPEND_CHUNK_SIZE HEDERA_NETWORK IP_RATE_LIMIT_STORE LOG_LEVEL MIRROR_NODE_AUTH_HEADER
  MIRROR_NODE_HTTP_MAX_SOCKETS MIRROR_NODE_TIMEOUT MIRROR_NODE_URL MIRROR_NODE_URL_HEADER_X_API_KEY
  MIRROR_NODE_URL_WEB3 ON_VALID_JSON_RPC_HTTP_RESPONSE_STATUS_CODE OPERATOR_ID_MAIN OPERATOR_KEY_FORMAT
  OPERATOR_KEY_MAIN PRETTY_LOGS_ENABLED REDIS_ENABLED REDIS_URL SDK_GRPC_DEADLINE SERVER_KEEPALIVE_TIMEOUT_MS
  SERVER_PORT TX_STATUS_TRACING USE_ASYNC_TX_PROCESSING WEB_SOCKET_PORT WS_PING_INTERVAL
`);

/**
 * The settings of the Hiero relay that this relay ignores, grouped by reason. `hieroKindsWithoutEffect` leaves out any
 * that this relay has come to support.
 */
const KINDS: Kind[] = [
  {
    reason: 'Caches are limited by size in bytes, and keep each response for as long as it is valid.',
    names: names(`
      CACHE_MAX CACHE_TTL ETH_BLOCK_NUMBER_CACHE_TTL_MS ETH_CALL_CACHE_TTL ETH_GET_BALANCE_CACHE_TTL_MS
      ETH_GET_GAS_PRICE_CACHE_TTL_MS ETH_GET_TRANSACTION_COUNT_CACHE_TTL WS_CACHE_TTL
    `),
  },
  {
    reason: 'The relay picks nodes and retries by itself, under the budget. SDK_GRPC_DEADLINE bounds each attempt.',
    names: names(`
      CONSENSUS_MAX_EXECUTION_TIME CONTRACT_QUERY_TIMEOUT_RETRIES HAPI_CLIENT_DURATION_RESET HAPI_CLIENT_ERROR_RESET
      HAPI_CLIENT_TRANSACTION_RESET SDK_LOG_LEVEL SDK_MAX_ATTEMPTS SDK_REQUEST_TIMEOUT
    `),
  },
  {
    reason: 'Every transaction is prechecked, and sent in nonce order from a pool that needs no locks.',
    names: names(`
      DISABLE_MN_PRECHECKS_ON_TX_SENDING ENABLE_NONCE_ORDERING ENABLE_TX_POOL
      EXTRA_PER_PENDING_TRANSACTION_STORAGE_TTL LOCAL_LOCK_MAX_ENTRIES LOCK_HEARTBEAT_MISSED_COUNT LOCK_MAX_HOLD_MS
      LOCK_QUEUE_MEMBERSHIP_CHECK_INTERVAL_MS LOCK_QUEUE_POLL_INTERVAL_MS
    `),
  },
  {
    reason: "The relay always tracks a transaction's outcome, and reports failures as Ethereum errors.",
    names: names(`
      ETH_CALL_ACCEPTED_ERRORS GET_RECORD_DEFAULT_TO_CONSENSUS_NODE HEDERA_SPECIFIC_REVERT_STATUSES
      SEND_RAW_TRANSACTION_POLLING_INTERVAL_MS SEND_RAW_TRANSACTION_POLLING_MAX_ATTEMPTS
      TX_STATUS_TRACING_MAX_ENTRIES TX_STATUS_TRACING_TTL_MS
    `),
  },
  {
    reason: 'Gas prices, fee history and estimates come from the network, with no buffer or fallback to set.',
    names: names('ETH_FEE_HISTORY_FIXED GAS_PRICE_PERCENTAGE_BUFFER GAS_PRICE_TINY_BAR_BUFFER TX_DEFAULT_GAS'),
  },
  {
    reason: 'The relay starts at once, and reports not ready until the mirror answers.',
    names: names(`
      MIRROR_NODE_STARTUP_MAX_ATTEMPTS MIRROR_NODE_STARTUP_RETRY_DELAY_MS OPERATOR_BALANCE_STARTUP_MAX_ATTEMPTS
      OPERATOR_BALANCE_STARTUP_RETRY_DELAY_MS
    `),
  },
  {
    reason:
      "The relay splits reads to fit the mirror's limits, and has fixed limits on the work and size of each read.",
    names: names(`
      ETH_GET_TRANSACTION_COUNT_MAX_BLOCK_RANGE FEE_HISTORY_BLOCK_PAGINATION_MAX MAX_BLOCK_RANGE
      MIRROR_NODE_ACCOUNT_TXS_PG_MAX MIRROR_NODE_CONTRACT_RESULTS_LOGS_BLOCK_RANGE_PG_MAX
      MIRROR_NODE_CONTRACT_RESULTS_LOGS_PG_MAX MIRROR_NODE_CONTRACT_RESULTS_PG_MAX MIRROR_NODE_LIMIT_PARAM
      MIRROR_NODE_PAGINATION_MAX MIRROR_NODE_TIMESTAMP_SLICING_CONCURRENCY
      MIRROR_NODE_TIMESTAMP_SLICING_MAX_LOGS_PER_SLICE
    `),
  },
  {
    reason: 'Redirects are never followed: give the final URL.',
    names: names('MIRROR_NODE_MAX_REDIRECTS'),
  },
  {
    reason: 'Connections to a mirror are kept alive, and a read is retried within MIRROR_NODE_TIMEOUT.',
    names: names(`
      MIRROR_NODE_AGENT_CACHEABLE_DNS MIRROR_NODE_HTTP_KEEP_ALIVE MIRROR_NODE_HTTP_KEEP_ALIVE_MSECS
      MIRROR_NODE_HTTP_MAX_TOTAL_SOCKETS MIRROR_NODE_HTTP_SOCKET_TIMEOUT MIRROR_NODE_REQUEST_RETRY_COUNT
      MIRROR_NODE_RETRIES MIRROR_NODE_RETRY_CODES MIRROR_NODE_RETRY_DELAY
    `),
  },
  {
    reason: 'The mirror chooses its own EVM.',
    names: names('USE_MIRROR_NODE_MODULARIZED_SERVICES'),
  },
  {
    reason: 'The relay reconnects to Redis within a second, and logs Redis errors every ten seconds.',
    names: names('REDIS_ERROR_LOG_INTERVAL_MS REDIS_RECONNECT_DELAY_MS'),
  },
  {
    reason: 'A call without an id is a notification, as JSON-RPC 2.0 has it: it runs and gets no answer.',
    names: names('REQUEST_ID_IS_OPTIONAL'),
  },
  {
    reason: 'Headers must arrive within 20 seconds, however long a connection may stay idle.',
    names: names('SERVER_HEADERS_TIMEOUT_MS'),
  },
  {
    reason: 'Health and metrics are on SERVER_PORT, for WebSocket too: point probes there.',
    names: names('WEB_SOCKET_HTTP_PORT'),
  },
  {
    reason: 'One poller serves all subscribers, and each eth_subscribe gets an id of its own.',
    names: names('WS_POLLING_INTERVAL WS_SAME_SUB_FOR_SAME_EVENT'),
  },
  {
    reason: 'There is no pool of threads to configure. WORKERS runs more processes.',
    names: names(`
      WORKERS_POOL_ENABLED WORKERS_POOL_IDLE_TIMEOUT_MS WORKERS_POOL_MAX_THREADS WORKERS_POOL_MIN_THREADS
    `),
  },
  {
    reason: 'The relay funds no accounts and connects to no other relay.',
    names: names('INITIAL_BALANCE WS_RELAY_URL'),
  },
];

/** The names of all settings that the Hiero relay reads. */
export const HIERO_SETTINGS: ReadonlySet<string> = new Set([
  ...HIERO_RESTRICTIONS,
  ...OTHERWISE_SHARED,
  ...KINDS.flatMap((kind) => kind.names),
]);

export function hieroKindsWithoutEffect(): Kind[] {
  const kinds = KINDS.map((kind) => ({ ...kind, names: kind.names.filter((name) => !(name in schema.shape)) }));
  return kinds.filter((kind) => kind.names.length > 0);
}

import {
  address,
  all,
  boolean,
  data,
  hash,
  listOf,
  mapOf,
  object,
  orNull,
  quantity,
  ref,
  text,
  type Schema,
} from './result-shapes.js';

const byNonce = mapOf(ref('Transaction'));
const number = { type: 'number' };
const requestLimits = object({}, all(number, 'ratePerSecond burst unitsPerMinute unitsPerHour unitsPerDay'));
const usageTotals = object({ ...all(number, 'calls units refusals transactions'), spentTinybars: text });

/** The result schema of each method, by method name. Plugin methods and development node methods have no entry. */
export const RESULTS: Record<string, Schema | undefined> = {
  ...all(quantity, 'eth_blockNumber eth_chainId eth_gasPrice eth_baseFee eth_maxPriorityFeePerGas eth_hashrate'),
  ...all(quantity, 'eth_getBalance eth_getTransactionCount eth_estimateGas net_peerCount'),
  ...all(quantity, 'eth_getUncleCountByBlockHash eth_getUncleCountByBlockNumber'),
  ...all(orNull(quantity), 'eth_getBlockTransactionCountByHash eth_getBlockTransactionCountByNumber'),
  ...all(data, 'eth_call eth_getCode debug_getRawHeader debug_getRawBlock debug_getRawTransaction'),
  ...all(hash, 'eth_sendRawTransaction eth_getStorageAt web3_sha3'),
  ...all(boolean, 'eth_mining eth_submitWork eth_uninstallFilter eth_unsubscribe net_listening'),
  ...all(text, 'net_version web3_clientVersion'),
  ...all(text, 'eth_newFilter eth_newBlockFilter eth_newPendingTransactionFilter eth_subscribe'),
  ...all({ type: 'null' }, 'eth_getUncleByBlockHashAndIndex eth_getUncleByBlockNumberAndIndex'),
  ...all(orNull(ref('Block')), 'eth_getBlockByHash eth_getBlockByNumber'),
  ...all(
    orNull(ref('Transaction')),
    'eth_getTransactionByHash eth_getTransactionByBlockHashAndIndex eth_getTransactionByBlockNumberAndIndex',
  ),
  ...all(listOf(ref('Log')), 'eth_getLogs eth_getFilterLogs'),
  ...all(listOf(object({ txHash: hash, result: ref('Trace') })), 'debug_traceBlockByHash debug_traceBlockByNumber'),
  ...all(orNull(listOf(ref('FlatTrace'))), 'trace_block trace_transaction'),
  eth_getTransactionBySenderAndNonce: orNull(ref('Transaction')),
  eth_simulateV1: listOf(ref('SimulatedBlock')),
  eth_createAccessList: object({ accessList: ref('AccessList'), gasUsed: quantity }, { error: text }),
  trace_call: ref('CallReplay'),
  trace_filter: listOf(ref('FlatTrace')),
  trace_replayTransaction: orNull(ref('Replay')),
  trace_replayBlockTransactions: orNull(listOf(ref('Replay'))),
  eth_syncing: { anyOf: [{ const: false }, object(all(quantity, 'startingBlock currentBlock highestBlock'))] },
  eth_accounts: listOf(address),
  eth_getTransactionReceipt: orNull(ref('Receipt')),
  eth_getBlockReceipts: orNull(listOf(ref('Receipt'))),
  eth_sendRawTransactionSync: ref('Receipt'),
  eth_getFilterChanges: { anyOf: [listOf(hash), listOf(ref('Log'))] },
  eth_feeHistory: object(
    { oldestBlock: quantity, baseFeePerGas: listOf(quantity), gasUsedRatio: listOf({ type: 'number' }) },
    { reward: listOf(listOf(quantity)) },
  ),
  ...all(ref('Trace'), 'debug_traceTransaction debug_traceCall'),
  debug_getRawReceipts: listOf(data),
  debug_getBadBlocks: { type: 'array', maxItems: 0 },
  txpool_status: object(all(quantity, 'pending queued')),
  txpool_content: object(all(mapOf(byNonce), 'pending queued')),
  txpool_contentFrom: object(all(byNonce, 'pending queued')),
  hbar_sponsorship: object(
    { sponsored: boolean },
    { gas: quantity, ...all(text, 'reason message limit tier neededTinybars remainingTinybars resetsAt') },
  ),
  hbar_usage: object({
    keyId: text,
    planId: orNull(text),
    requestLimits: object(all(requestLimits, 'key plan')),
    hbarLimits: listOf(
      object({ durationMs: number, ...all(text, 'limitTinybars spentTinybars remainingTinybars resetsAt') }),
    ),
    ...all(usageTotals, 'today month'),
  }),
  admin_config: object({
    relay: object({ version: text, config: mapOf(orNull(text)) }),
    upstreamDependencies: listOf(object({ service: text, config: mapOf(orNull(text)) }, { version: text })),
  }),
};

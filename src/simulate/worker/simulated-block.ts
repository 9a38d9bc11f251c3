import type { HeaderJson } from '../../chain/blocks/block-json.js';
import { bloomOf, mergeBlooms } from '../../chain/blocks/bloom.js';
import { CONSTANT_HEADER_FIELDS } from '../../chain/blocks/build-block.js';
import { encodeBlock, encodeHeader, encodeReceipt } from '../../chain/blocks/encode-block.js';
import { listRoot } from '../../chain/blocks/list-root.js';
import type { RpcError } from '../../rpc/errors.js';
import { quantity, toHex, ZERO_WORD } from '../../rpc/hex.js';
import { encodeTransaction, keccak256, type TransactionFields } from '../../rpc/transaction-codec.js';
import { transactionJson } from '../../rpc/transaction-json.js';
import { smallest } from '../../values/bigints.js';
import type { SimulatedCall } from '../tasks.js';
import { simulationErrorOf } from './call-errors.js';
import type { Run } from './sandbox.js';
import { logsOf, type PlainLog } from './transfer-logs.js';

/** What `eth_simulateV1` reports about one call. */
export interface CallResult {
  from: string;
  fields: TransactionFields;
  returnData: string;
  gasUsed: bigint;
  /** The gas used before refunds are subtracted. */
  maxUsedGas: bigint;
  error?: Pick<RpcError, 'code' | 'message' | 'data'>;
  /** The logs to show, which include those that `traceTransfers` adds. */
  logs: PlainLog[];
  /** The logs that contracts emitted. Only these count for the block's bloom and its `receiptsRoot`. */
  emitted: PlainLog[];
}

interface Header {
  number: bigint;
  seconds: bigint;
  parentHash: string;
  gasLimit: bigint;
  /** In weibar. */
  baseFee: bigint;
  feeRecipient?: string;
  prevRandao?: string;
}

function typeOf({ authorizationList, gasPrice, accessList }: SimulatedCall): TransactionFields['type'] {
  if (authorizationList?.length) return 4;
  if (gasPrice === undefined) return 2;
  return accessList ? 1 : 0;
}

export function callResultOf(
  call: SimulatedCall,
  run: Run<unknown>,
  { logs, chainId }: { logs: PlainLog[]; chainId: number },
): CallResult {
  const { sender, execution } = run;
  const type = typeOf(call);
  return {
    from: sender.address,
    // A simulated transaction has no signature. As in geth, its hash is computed with zeros in the signature fields.
    fields: {
      type,
      chainId: type === 0 ? null : BigInt(chainId),
      nonce: call.nonce ?? sender.nonce,
      offer: call.gasPrice ?? call.maxFeePerGas ?? 0n,
      maxPriorityFeePerGas: call.maxPriorityFeePerGas ?? 0n,
      gasLimit: run.gasLimit,
      to: call.to ?? null,
      value: call.value ?? 0n,
      data: call.data ?? '0x',
      accessList: call.accessList ?? [],
      authorizationList: call.authorizationList ?? [],
      v: 0n,
      r: 0n,
      s: 0n,
    },
    returnData: toHex(execution.output),
    gasUsed: execution.gasUsed,
    maxUsedGas: execution.gasConsumed,
    error: simulationErrorOf(run),
    logs,
    emitted: logsOf(run),
  };
}

/** Builds one block of the result of `eth_simulateV1`. Unlike a real Hedera block's, its hash is that of its header. */
export async function simulatedBlock(
  block: Header,
  results: CallResult[],
  withFullTransactions: boolean,
): Promise<HeaderJson & Record<string, unknown>> {
  const calls = [];
  let gasUsed = 0n;
  for (const result of results) {
    gasUsed += result.gasUsed;
    const receipt = {
      type: quantity(result.fields.type),
      status: result.error ? ('0x0' as const) : ('0x1' as const),
      cumulativeGasUsed: quantity(gasUsed),
      logsBloom: await bloomOf(result.emitted),
      logs: result.emitted,
    };
    const bytes = encodeTransaction(result.fields);
    calls.push({ ...result, receipt, bytes, raw: toHex(bytes), hash: keccak256(bytes) });
  }

  const unhashed = {
    ...CONSTANT_HEADER_FIELDS,
    parentHash: block.parentHash,
    number: quantity(block.number),
    timestamp: quantity(block.seconds),
    gasLimit: quantity(block.gasLimit),
    gasUsed: quantity(gasUsed),
    baseFeePerGas: quantity(block.baseFee),
    miner: block.feeRecipient ?? CONSTANT_HEADER_FIELDS.miner,
    mixHash: block.prevRandao ?? CONSTANT_HEADER_FIELDS.mixHash,
    logsBloom: mergeBlooms(calls.map(({ receipt }) => receipt.logsBloom)),
    transactionsRoot: await listRoot(calls.map(({ bytes }) => bytes)),
    receiptsRoot: await listRoot(calls.map(({ receipt }) => encodeReceipt(receipt))),
    hash: ZERO_WORD,
  };
  const header = { ...unhashed, hash: keccak256(encodeHeader(unhashed)) };

  let logIndex = 0;
  return {
    ...header,
    size: quantity(encodeBlock({ header, transactions: calls }).length),
    uncles: [],
    withdrawals: [],
    transactions: calls.map(({ fields, hash, from }, transactionIndex) => {
      if (!withFullTransactions) return hash;
      const inclusion = {
        blockHash: header.hash,
        blockNumber: block.number,
        blockTimestamp: block.seconds,
        transactionIndex,
        effectiveGasPrice: smallest(fields.offer, block.baseFee),
      };
      return transactionJson(fields, { hash, from }, inclusion);
    }),
    calls: calls.map((call, transactionIndex) => ({
      status: call.receipt.status,
      returnData: call.returnData,
      gasUsed: quantity(call.gasUsed),
      maxUsedGas: quantity(call.maxUsedGas),
      error: call.error,
      logs: call.logs.map((log) => ({
        ...log,
        blockHash: header.hash,
        blockNumber: header.number,
        blockTimestamp: header.timestamp,
        transactionHash: call.hash,
        transactionIndex: quantity(transactionIndex),
        logIndex: quantity(logIndex++),
        removed: false,
      })),
    })),
  };
}

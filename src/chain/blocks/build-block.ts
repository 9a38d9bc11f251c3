import { RLP } from '@ethereumjs/rlp';
import { isFromRelease } from '../../hedera/hapi-version.js';
import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import { gasCharged, type MirrorContractResult } from '../../hedera/mirror/contract-records.js';
import type { MirrorBlock } from '../../hedera/mirror/ledger-records.js';
import { formatTimestamp } from '../../hedera/timestamp.js';
import { fromHex, quantity, toHex, ZERO_WORD } from '../../rpc/hex.js';
import { encodeTransaction, keccak256 } from '../../rpc/transaction-codec.js';
import { transactionJson } from '../../rpc/transaction-json.js';
import { ZERO_ADDRESS, type Aliases } from '../aliases.js';
import { mapPaced, mapWithRests } from '../map-paced.js';
import { isHexData } from '../revert-reason.js';
import { blockSeconds, type Entry } from './arrange.js';
import type { BlockData, BlockTransaction } from './block-json.js';
import type { BlockRecords } from './block-records.js';
import { bloomOf, mergeBlooms } from './bloom.js';
import { encodeReceipt } from './encode-block.js';
import { EMPTY_ROOT, listRoot } from './list-root.js';
import { rebuildTransaction, unsignedFields, type RebuiltTransaction } from './rebuild-transaction.js';

const NO_UNCLES = '0x1dcc4de8dec75d7aab85b567b6ccd41ad312451b948a7413f0a142fd40d49347';
/** The header fields that Hedera has no equivalent of, and that are therefore the same in every block. */
export const CONSTANT_HEADER_FIELDS = {
  stateRoot: EMPTY_ROOT,
  sha3Uncles: NO_UNCLES,
  miner: ZERO_ADDRESS,
  difficulty: '0x0',
  extraData: '0x',
  mixHash: ZERO_WORD,
  nonce: '0x0000000000000000',
  // Tools that fork a Cancun chain, such as anvil, require the Cancun header fields.
  withdrawalsRoot: EMPTY_ROOT,
  blobGasUsed: '0x0',
  excessBlobGas: '0x0',
  parentBeaconBlockRoot: ZERO_WORD,
};

/** Whether the hex data is over 16 KB, in which case encoding and hashing it blocks the event loop for milliseconds. */
const isLong = (hex = '0x'): boolean => hex.length > 32_768;

interface Context {
  mirror: MirrorNodeClient;
  aliases: Aliases;
  /** The block's base fee, in weibar (Hedera's wei). */
  baseFee: bigint;
}

/**
 * Returns the gas limit to report for a block. Hedera blocks have no real gas limit, so we report the values that
 * Hedera's users expect: 30 million before Hedera release 0.69, and 150 million since.
 */
export function gasLimitOf(block: MirrorBlock): bigint {
  return isFromRelease(block, 69) ? 150_000_000n : 30_000_000n;
}

function tokenOperation({ logs }: Entry, baseFee: bigint): RebuiltTransaction {
  const fields = unsignedFields({ to: logs[0]?.address ?? ZERO_ADDRESS, offer: baseFee });
  return { fields, from: ZERO_ADDRESS, raw: encodeTransaction(fields), isExact: false };
}

async function contractAddressOf(
  { result }: Entry,
  { fields, from, isExact }: RebuiltTransaction,
  aliases: Aliases,
): Promise<string | null> {
  if (!result || fields.to !== null) return null;
  const recorded = result.address ?? result.to;
  if (result.result === 'SUCCESS' && recorded !== null) return aliases.resolve(recorded);
  // Like geth, report the contract address even if the deployment failed. It is derived from the sender and nonce.
  // The signature must prove that this was a deployment, because the result of a failed call can also lack a recipient.
  return isExact ? `0x${keccak256(RLP.encode([fromHex(from), fields.nonce])).slice(-40)}` : null;
}

function revertReasonOf({ result, error_message: message }: MirrorContractResult): string | undefined {
  if (result === 'SUCCESS') return undefined;
  return message && isHexData(message) ? message.toLowerCase() : toHex(Buffer.from(message?.length ? message : result));
}

async function buildTransaction(
  entry: Entry,
  { header, cumulativeGas }: { header: MirrorBlock; cumulativeGas: bigint },
  context: Context,
): Promise<BlockTransaction> {
  const { hash, index, result, logs } = entry;
  const { baseFee, aliases } = context;
  const rebuilt = result ? await rebuildTransaction(result, context) : tokenOperation(entry, baseFee);
  const { fields, from } = rebuilt;
  // The sender never pays more than the network's gas price. If the sender offered less, a sponsor paid the difference.
  const effectiveGasPrice = fields.offer < baseFee ? fields.offer : baseFee;
  const inclusion = {
    blockHash: header.hash,
    blockNumber: header.number,
    blockTimestamp: blockSeconds(header),
    transactionIndex: index,
    effectiveGasPrice,
  };
  return {
    transaction: transactionJson(fields, { hash, from }, inclusion),
    receipt: {
      blockHash: header.hash,
      blockNumber: quantity(header.number),
      transactionHash: hash,
      transactionIndex: quantity(index),
      type: quantity(fields.type),
      status: !result || result.result === 'SUCCESS' ? '0x1' : '0x0',
      from,
      to: fields.to,
      contractAddress: await contractAddressOf(entry, rebuilt, aliases),
      gasUsed: quantity(result ? gasCharged(result) : 0n),
      cumulativeGasUsed: quantity(cumulativeGas),
      effectiveGasPrice: quantity(effectiveGasPrice),
      logs,
      logsBloom: await bloomOf(logs),
      revertReason: result && revertReasonOf(result),
    },
    raw: toHex(rebuilt.raw),
    timestamp: formatTimestamp(entry.timestamp),
  };
}

/**
 * Builds an Ethereum block from its mirror records. Blooms, gas totals and trie roots are computed from the
 * transactions that we return, not copied from the mirror node, so that they always match those transactions.
 */
export async function buildBlock({ header, entries, longZero }: BlockRecords, context: Context): Promise<BlockData> {
  let gasUsed = 0n;
  const placed = entries.map((entry) => {
    if (entry.result) gasUsed += gasCharged(entry.result);
    return { entry, place: { header, cumulativeGas: gasUsed } };
  });
  const transactions = await mapWithRests(
    placed,
    ({ entry }) => isLong(entry.result?.function_parameters),
    ({ entry, place }) => buildTransaction(entry, place, context),
  );
  const signed = await mapWithRests(
    transactions.map(({ raw }) => raw),
    isLong,
    fromHex,
  );

  return {
    header: {
      hash: header.hash,
      parentHash: header.previous_hash,
      number: quantity(header.number),
      timestamp: quantity(blockSeconds(header)),
      gasLimit: quantity(gasLimitOf(header)),
      gasUsed: quantity(gasUsed),
      baseFeePerGas: quantity(context.baseFee),
      logsBloom: mergeBlooms(transactions.map(({ receipt }) => receipt.logsBloom)),
      transactionsRoot: await listRoot(signed),
      receiptsRoot: await listRoot(await mapPaced(transactions, ({ receipt }) => encodeReceipt(receipt))),
      ...CONSTANT_HEADER_FIELDS,
    },
    size: quantity(header.size ?? 0n),
    transactions,
    longZero,
  };
}

import { isDeepStrictEqual } from 'node:util';
import type { HeaderJson, ReceiptJson } from '../../chain/blocks/block-json.js';
import { NANOS_PER_SECOND } from '../../hedera/timestamp.js';
import { formatHbar, WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import type { Clock } from '../../telemetry/runtime.js';
import { failed, ok, warning, type Verdict } from '../checks/finding.js';
import { MIRROR_PATIENCE_MS, type Outcome } from './live-sender.js';
import { poll } from './poll.js';
import type { Reader } from './reader.js';

type BlockJson = HeaderJson & { transactions: string[] };

interface OutcomeWithReceipt {
  outcome: Outcome;
  receipt: ReceiptJson;
}

const isAscending = (numbers: string[]): boolean => numbers.every((n, at) => Number(n) > Number(numbers[at - 1] ?? -1));

/**
 * Yields the inconsistencies between a block, its receipts from `eth_getBlockReceipts`, and the receipts of our own
 * transactions (`ours`), which were fetched by hash.
 */
function* disagreements(block: BlockJson, receipts: ReceiptJson[], ours: OutcomeWithReceipt[]): Generator<string> {
  if (
    !isDeepStrictEqual(
      receipts.map(({ transactionHash }) => transactionHash),
      block.transactions,
    )
  ) {
    yield 'its receipts are not those of its transactions';
  }
  if (receipts.some(({ blockHash }) => blockHash !== block.hash)) yield 'a receipt names another block';
  if (!isAscending(receipts.map(({ transactionIndex }) => transactionIndex)))
    yield 'its transaction indexes do not ascend';
  if (!isAscending(receipts.flatMap(({ logs }) => logs.map(({ logIndex }) => logIndex))))
    yield 'its log indexes do not ascend';
  if (receipts.reduce((sum, { gasUsed }) => sum + BigInt(gasUsed), 0n) !== BigInt(block.gasUsed)) {
    yield "its gas used is not the sum of its receipts'";
  }
  for (const { outcome, receipt } of ours) {
    const { trial, record } = outcome;
    const listed = receipts.filter(({ transactionHash }) => transactionHash === trial.hash);
    if (!isDeepStrictEqual(listed, [receipt])) yield `it does not hold the receipt of ${trial.name} once and unchanged`;
    if ((receipt.status === '0x1') !== (record?.result === 'SUCCESS'))
      yield `${trial.name} has status ${receipt.status}`;
    if (record && BigInt(block.timestamp) > record.consensus_timestamp / NANOS_PER_SECOND) {
      yield `it is younger than ${trial.name}`;
    }
  }
}

async function judgeBlock(number: string, ours: OutcomeWithReceipt[], reader: Reader): Promise<Verdict> {
  const [block, receipts] = await Promise.all([
    reader.call<BlockJson | null>('eth_getBlockByNumber', number, false),
    reader.call<ReceiptJson[] | null>('eth_getBlockReceipts', number),
  ]);
  const problems = block && receipts ? [...disagreements(block, receipts, ours)] : ['it is not served'];
  const name = `block ${Number(number)}`;
  if (problems.length > 0) return failed(`${name}: ${problems.join('; ')}`);
  return ok(`${name} agrees with its ${receipts?.length === 1 ? 'receipt' : `${String(receipts?.length)} receipts`}`);
}

/**
 * Warns if `gasUsed * effectiveGasPrice` in a receipt differs from the fee that Hedera charged. The two are equal only
 * for a successful transaction whose sender paid all of the gas, so other transactions are skipped.
 */
function* judgeGas({ outcome: { trial, record }, receipt }: OutcomeWithReceipt): Generator<Verdict> {
  const shown = (BigInt(receipt.gasUsed) * BigInt(receipt.effectiveGasPrice)) / WEIBARS_PER_TINYBAR;
  if (record?.result !== 'SUCCESS' || trial.maxAllowanceTinybars > 0n || record.charged_tx_fee === shown) return;
  const charged = formatHbar(record.charged_tx_fee);
  yield warning(`the receipt of ${trial.name} gives ${formatHbar(shown)} HBAR for gas, and Hedera charged ${charged}`);
}

/** Fetches the receipts and blocks of the executed transactions over JSON-RPC, and checks that they are consistent. */
export async function judgeBlocks(outcomes: readonly Outcome[], reader: Reader, clock: Clock): Promise<Verdict[]> {
  const ran = outcomes.filter(({ record }) => ['SUCCESS', 'CONTRACT_REVERT_EXECUTED'].includes(record?.result ?? ''));
  const pollOptions = { clock, untilMs: clock.now() + MIRROR_PATIENCE_MS };
  const verdicts: Verdict[] = [];
  const byBlock = new Map<string, OutcomeWithReceipt[]>();
  for (const outcome of ran) {
    const { name, hash } = outcome.trial;
    const receipt = await poll(() => reader.call<ReceiptJson | null>('eth_getTransactionReceipt', hash), pollOptions);
    if (!receipt) {
      verdicts.push(failed(`${name} ran, and has no receipt`));
      continue;
    }
    byBlock.set(receipt.blockNumber, [...(byBlock.get(receipt.blockNumber) ?? []), { outcome, receipt }]);
    verdicts.push(...judgeGas({ outcome, receipt }));
  }
  for (const [number, ours] of byBlock) verdicts.push(await judgeBlock(number, ours, reader));
  return verdicts;
}

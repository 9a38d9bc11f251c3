import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorTransaction } from '../../hedera/mirror/ledger-records.js';
import { parseTransactionId } from '../../hedera/transaction-id.js';
import { atLeastZero, smallest } from '../../rpc/bigints.js';

/** What an Ethereum transaction's sender has signed up for. */
export interface SenderTerms {
  isPayer: boolean;
  /** The gas limit times the offered price. */
  maxGasTinybars: bigint;
}

export const isEthereum = (entry: MirrorTransaction): boolean =>
  entry.name === 'ETHEREUMTRANSACTION' && entry.nonce === 0;

/** The payer's own line, less the staking reward that is folded into it. Value sent and received is still in it. */
export function payerDebit(entry: MirrorTransaction): bigint {
  const { payer } = parseTransactionId(entry.transaction_id);
  const sum = (transfers: MirrorTransaction['transfers']): bigint =>
    transfers.reduce((total, { account, amount }) => (account === payer ? total + amount : total), 0n);
  return sum(entry.staking_reward_transfers) - sum(entry.transfers);
}

async function gasCost(entry: MirrorTransaction, mirror: MirrorNodeClient): Promise<bigint> {
  const result = await mirror.contractResult(entry.transaction_id);
  // A copy that came through a second node has no result of its own, and runs no code.
  if (!result?.gas_used || result.timestamp !== entry.consensus_timestamp) return 0n;
  // Without a price the gas counts as a fee, which is better than a reading that never gets past this entry.
  return result.gas_used * ((await mirror.gasPrice(entry.consensus_timestamp)) ?? 0n);
}

/**
 * What one entry of the mirror cost its payer in fees and sponsored gas. Only a payer that is the sender of a failed
 * transaction needs the mirror again.
 */
export async function payerFee(
  entry: MirrorTransaction,
  sender: SenderTerms | undefined,
  mirror: MirrorNodeClient,
): Promise<bigint> {
  const debit = atLeastZero(payerDebit(entry));
  const charged = entry.charged_tx_fee;
  if (!sender || !isEthereum(entry)) return sender?.isPayer ? smallest(debit, charged) : debit;

  // Only a success moves value, and value paid to the payer, by the sender or by any contract, hides in its line.
  // But a success has no fee besides gas, and unused gas goes back to the payer first. So the payer has paid exactly
  // the gas that the sender's offer did not cover, wherever value went.
  if (entry.result === 'SUCCESS') {
    const subsidy = atLeastZero(charged - sender.maxGasTinybars);
    return sender.isPayer || subsidy > debit ? subsidy : debit;
  }
  return sender.isPayer ? atLeastZero(debit - smallest(await gasCost(entry, mirror), sender.maxGasTinybars)) : debit;
}

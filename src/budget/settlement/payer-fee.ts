import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorTransaction } from '../../hedera/mirror/ledger-records.js';
import { parseTransactionId } from '../../hedera/transaction-id.js';
import { atLeastZero, smallest } from '../../values/bigints.js';

/** What the sender of an Ethereum transaction agreed to pay, and whether the sender is also the Hedera payer. */
export interface SenderTerms {
  isPayer: boolean;
  /** The gas limit times the offered price. */
  maxGasTinybars: bigint;
}

export const isEthereum = (entry: MirrorTransaction): boolean =>
  entry.name === 'ETHEREUMTRANSACTION' && entry.nonce === 0;

/**
 * The net amount that left the payer's account, with any staking reward excluded. The result still includes value that
 * the payer sent or received, so it can be negative.
 */
export function payerDebit(entry: MirrorTransaction): bigint {
  const { payer } = parseTransactionId(entry.transaction_id);
  const sum = (transfers: MirrorTransaction['transfers']): bigint =>
    transfers.reduce((total, { account, amount }) => (account === payer ? total + amount : total), 0n);
  return sum(entry.staking_reward_transfers) - sum(entry.transfers);
}

async function gasCost(entry: MirrorTransaction, mirror: MirrorNodeClient): Promise<bigint> {
  const result = await mirror.contractResult(entry.transaction_id);
  // A duplicate submitted through a second node runs no code and has no contract result of its own, so it uses no gas.
  if (!result?.gas_used || result.timestamp !== entry.consensus_timestamp) return 0n;
  // If the mirror has no gas price, return 0, so that the gas is counted as part of the fee. Overcounting is better
  // than throwing, which would block settlement at this entry forever.
  return result.gas_used * ((await mirror.gasPrice(entry.consensus_timestamp)) ?? 0n);
}

/**
 * Returns what one mirror entry cost its payer in fees and sponsored gas. It makes further mirror requests only for a
 * failed transaction whose sender is the payer.
 */
export async function payerFee(
  entry: MirrorTransaction,
  sender: SenderTerms | undefined,
  mirror: MirrorNodeClient,
): Promise<bigint> {
  const debit = atLeastZero(payerDebit(entry));
  const charged = entry.charged_tx_fee;
  if (!sender || !isEthereum(entry)) return sender?.isPayer ? smallest(debit, charged) : debit;

  // When a transaction succeeds, the operator pays for the gas that the sender's offer did not cover (`subsidy`). The
  // operator's balance change (`debit`) can differ, because the transaction may also move HBAR to or from the operator.
  // If the operator is not the sender, it sent no HBAR, so all that it lost was fees. Then take the larger amount.
  if (entry.result === 'SUCCESS') {
    const subsidy = atLeastZero(charged - sender.maxGasTinybars);
    return sender.isPayer || subsidy > debit ? subsidy : debit;
  }
  return sender.isPayer ? atLeastZero(debit - smallest(await gasCost(entry, mirror), sender.maxGasTinybars)) : debit;
}

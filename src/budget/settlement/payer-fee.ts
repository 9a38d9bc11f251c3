import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import { gasCharged } from '../../hedera/mirror/contract-records.js';
import type { MirrorTransaction } from '../../hedera/mirror/ledger-records.js';
import { parseTransactionId } from '../../hedera/transaction-id.js';
import { atLeastZero, largest, smallest } from '../../values/bigints.js';

/** What the sender of an Ethereum transaction agreed to pay, and whether the sender is also the Hedera payer. */
export interface SenderTerms {
  isPayer: boolean;
  /** The gas limit times the offered price. */
  maxGasTinybars: bigint;
  /** What the relay reserved for the transaction, if that is known. The payer cannot have paid more for gas. */
  reservedTinybars?: bigint;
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

async function gasOf(entry: MirrorTransaction, mirror: MirrorNodeClient): Promise<bigint> {
  const result = await mirror.contractResult(entry.transaction_id);
  // A duplicate submitted through a second node runs no code and has no contract result of its own, so it uses no gas.
  return result?.timestamp === entry.consensus_timestamp ? gasCharged(result) : 0n;
}

async function gasCostOfFailure(entry: MirrorTransaction, mirror: MirrorNodeClient): Promise<bigint> {
  const gas = await gasOf(entry, mirror);
  // If the mirror has no gas price, return 0, so that the gas is counted as part of the fee. Overcounting is better
  // than throwing, which would block settlement at this entry forever.
  return gas === 0n ? 0n : gas * ((await mirror.gasPrice(entry.consensus_timestamp)) ?? 0n);
}

/**
 * Returns the part of a successful transaction's fee that paid for gas. That is the whole fee, unless the transaction
 * called the token service to create a token. The fee then includes the token's price, which the caller has paid.
 */
async function gasCostOfSuccess(entry: MirrorTransaction, mirror: MirrorNodeClient): Promise<bigint> {
  const charged = entry.charged_tx_fee;
  const gas = await gasOf(entry, mirror);
  // If the fee is an exact multiple of the gas used, assume that all of it paid for gas. Test this before using the
  // mirror's gas price, which is lower than the real price while the network is congested.
  if (gas === 0n || charged % gas === 0n) return charged;
  const price = await mirror.gasPrice(entry.consensus_timestamp);
  return price ? smallest(gas * price, charged) : charged;
}

/**
 * Returns what one mirror entry cost its payer in fees and sponsored gas. It makes further mirror requests only if
 * the payer's balance change does not show that cost.
 */
export async function payerFee(
  entry: MirrorTransaction,
  sender: SenderTerms | undefined,
  mirror: MirrorNodeClient,
): Promise<bigint> {
  const debit = atLeastZero(payerDebit(entry));
  const charged = entry.charged_tx_fee;
  if (!sender || !isEthereum(entry)) return sender?.isPayer ? smallest(debit, charged) : debit;

  if (entry.result !== 'SUCCESS') {
    if (!sender.isPayer) return debit;
    return atLeastZero(debit - smallest(await gasCostOfFailure(entry, mirror), sender.maxGasTinybars));
  }

  // When a transaction succeeds, the operator pays a subsidy: the gas that the sender's offer did not cover. The
  // operator's balance change (`debit`) can differ from the subsidy, because the transaction may also move HBAR to or
  // from the operator. If the operator is not the sender, it sent no value, so its whole debit is fees. The cost is
  // then the larger of the debit and the subsidy.
  const lost = sender.isPayer ? 0n : debit;
  if (charged - sender.maxGasTinybars <= lost) return lost;
  const subsidy = (await gasCostOfSuccess(entry, mirror)) - sender.maxGasTinybars;
  // If the mirror has no contract result yet, `gasCostOfSuccess` returns the whole fee, which may include the price of
  // creating a token. So cap the subsidy at the amount that the relay reserved.
  return largest(lost, smallest(subsidy, sender.reservedTinybars ?? subsidy));
}

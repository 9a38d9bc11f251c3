import type { Spender } from '../../budget/plans/spending-plan.js';
import type { Prices } from '../../chain/fees/network-fees.js';
import type { Config } from '../../config/load-config.js';
import { formatHbar, WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import { atLeastZero, smallest } from '../../values/bigints.js';
import { refused, type RpcError } from '../../rpc/errors.js';
import type { SignedTransaction } from './signed-transaction.js';

export interface Sponsor {
  payer: string;
  /** The most that the payer will pay towards one transaction's gas. Zero if it sponsors nothing. */
  maxAllowanceTinybars: bigint;
}

/** The most that the sponsor and the sender each pay for a transaction. */
export interface GasTerms {
  allowanceTinybars: bigint;
  /** The sender's share of the gas cost, plus the value that the transaction transfers. */
  senderCostTinybars: bigint;
}

export type SponsorOf = (to: string | null, spender?: Spender) => Sponsor;

/**
 * The operator's gas allowance for a call that a spending plan sponsors. It is unlimited, because the plan's own limit
 * already caps the cost.
 */
const ANY_ALLOWANCE = 2n ** 63n - 1n;

/**
 * Returns a function that picks the account that pays for a transaction, by the transaction's recipient. A paymaster
 * that lists the recipient's address takes priority over one that lists `*`.
 */
export function sponsors(config: Config, operatorId: string): SponsorOf {
  const byRecipient = new Map<string | null, Sponsor>();
  if (config.PAYMASTER_ENABLED) {
    const operator = { payer: operatorId, maxAllowanceTinybars: config.MAX_GAS_ALLOWANCE_HBAR };
    for (const recipient of config.PAYMASTER_WHITELIST) byRecipient.set(recipient, operator);
  }
  for (const { accountId: payer, recipients } of config.PAYMASTER_ACCOUNTS_WHITELISTS) {
    const { maxAllowanceTinybars = 0n } =
      config.PAYMASTER_ACCOUNTS.findLast(({ accountId }) => accountId === payer) ?? {};
    for (const recipient of recipients) byRecipient.set(recipient, { payer, maxAllowanceTinybars });
  }
  return (to, spender) => {
    const sponsor = byRecipient.get(to) ?? byRecipient.get('*') ?? { payer: operatorId, maxAllowanceTinybars: 0n };
    const onlyPlanLimits = spender?.sponsored && sponsor.payer === operatorId;
    return onlyPlanLimits ? { ...sponsor, maxAllowanceTinybars: ANY_ALLOWANCE } : sponsor;
  };
}

/**
 * The most that a transaction costs its sender, who never pays more than the network's gas price, whatever the offer.
 */
export function senderCostAt(
  { offerTinybars, gasLimit, valueTinybars }: SignedTransaction,
  gasPriceTinybars: bigint,
): bigint {
  return gasLimit * smallest(offerTinybars, gasPriceTinybars) + valueTinybars;
}

/**
 * Splits the gas cost between the sender and the sponsor, or refuses an offered gas price that is too low. The gas
 * price may rise with the next exchange rate before the transaction runs, so the sponsor's share (`allowanceTinybars`)
 * is computed at the higher of the two prices, up to the sponsor's cap.
 */
export function gasTerms(
  transaction: SignedTransaction,
  { gasPriceTinybars, dearerGasPriceTinybars }: Pick<Prices, 'gasPriceTinybars' | 'dearerGasPriceTinybars'>,
  { maxAllowanceTinybars }: Sponsor,
): GasTerms | RpcError {
  const { sender, offer, offerTinybars, gasLimit } = transaction;
  const shortfallTinybars = gasLimit * atLeastZero(gasPriceTinybars - offerTinybars);
  if (shortfallTinybars <= maxAllowanceTinybars) {
    return {
      allowanceTinybars: smallest(gasLimit * atLeastZero(dearerGasPriceTinybars - offerTinybars), maxAllowanceTinybars),
      senderCostTinybars: senderCostAt(transaction, gasPriceTinybars),
    };
  }
  const prices = `address ${sender}, maxFeePerGas: ${offer}, baseFee: ${gasPriceTinybars * WEIBARS_PER_TINYBAR}`;
  const sponsored = `; the shortfall of ${formatHbar(shortfallTinybars)} HBAR is more than the ${formatHbar(maxAllowanceTinybars)} HBAR that is sponsored`;
  return refused(`max fee per gas less than block base fee: ${prices}${maxAllowanceTinybars > 0n ? sponsored : ''}`);
}

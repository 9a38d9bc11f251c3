import type { Spender } from '../../budget/plans/spending-plan.js';
import type { Prices } from '../../chain/fees/network-fees.js';
import type { Config } from '../../config/load-config.js';
import { formatHbar, WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import { atLeastZero, smallest } from '../../rpc/bigints.js';
import { refused, type RpcError } from '../../rpc/errors.js';
import type { SignedTransaction } from './signed-transaction.js';

export interface Sponsor {
  payer: string;
  /** Zero where the payer sponsors nothing. */
  maxAllowanceTinybars: bigint;
}

/** Who pays what of the gas, at most. */
export interface GasTerms {
  allowanceTinybars: bigint;
  /** Gas and value. */
  senderCostTinybars: bigint;
}

export type SponsorOf = (to: string | null, spender?: Spender) => Sponsor;

/** What a plan sponsors is bounded by the budget, which has to hold it. Another payer keeps its own allowance. */
const ANY_ALLOWANCE = 2n ** 63n - 1n;

/** Finds who submits a transaction to this recipient. A paymaster that names it comes before one that takes all. */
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

/** The allowance also covers the next price, as far as the sponsor goes: it may be in force at consensus. */
export function gasTerms(
  { sender, offer, offerTinybars, gasLimit, valueTinybars }: SignedTransaction,
  { gasPriceTinybars, dearerGasPriceTinybars }: Pick<Prices, 'gasPriceTinybars' | 'dearerGasPriceTinybars'>,
  { maxAllowanceTinybars }: Sponsor,
): GasTerms | RpcError {
  // The sender never pays more than the network's price, whatever it offers.
  const senderPrice = smallest(offerTinybars, gasPriceTinybars);
  const shortfallTinybars = gasLimit * (gasPriceTinybars - senderPrice);
  if (shortfallTinybars <= maxAllowanceTinybars) {
    return {
      allowanceTinybars: smallest(gasLimit * atLeastZero(dearerGasPriceTinybars - offerTinybars), maxAllowanceTinybars),
      senderCostTinybars: gasLimit * senderPrice + valueTinybars,
    };
  }
  const prices = `address ${sender}, maxFeePerGas: ${offer}, baseFee: ${gasPriceTinybars * WEIBARS_PER_TINYBAR}`;
  const sponsored = `; the shortfall of ${formatHbar(shortfallTinybars)} HBAR is more than the ${formatHbar(maxAllowanceTinybars)} HBAR that is sponsored`;
  return refused(`max fee per gas less than block base fee: ${prices}${maxAllowanceTinybars > 0n ? sponsored : ''}`);
}

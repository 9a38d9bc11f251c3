import { feeBound, gasBound, maxTransactionFee } from '../../budget/fee-bounds.js';
import type { Prices } from '../../chain/fees/network-fees.js';
import { requiredGas } from '../../hedera/intrinsic-gas.js';
import { divideUp } from '../../hedera/units.js';
import { largest } from '../../values/bigints.js';
import { refused, RpcError } from '../../rpc/errors.js';
import { gasTerms, type GasTerms, type Sponsor } from '../precheck/gas-terms.js';
import type { SignedTransaction } from '../precheck/signed-transaction.js';
import { planRoute, type RouteLimits, type Step } from './route.js';

export interface Quote extends GasTerms {
  /** The Hedera transactions to send. `boundTinybars` is the most that a step can cost its payer on one node. */
  steps: (Step & { boundTinybars: bigint })[];
}

/** What nodes have said about their fees, where that differs from the fee schedule. */
export interface RaisedFees {
  /** Multiplies the maximum fee of every step. */
  multiplier: bigint;
  /** True if consensus has shown that the multiplier applies to the gas price too, as it does under congestion. */
  includesGas?: boolean;
  /** The next step's maximum fee must be at least this much, because a node refused a lower one. */
  minFeeTinybars?: bigint;
}

interface Conditions {
  prices: Prices;
  sponsor: Sponsor;
  limits: RouteLimits;
  /** How many characters of the call data have been uploaded to a file already. */
  uploaded?: number;
  raised?: RaisedFees;
}

const USUAL_FEES: RaisedFees = { multiplier: 1n };

/** The most that all of these steps together can cost their payer. */
export const boundOf = (steps: Quote['steps']): bigint => steps.reduce((sum, step) => sum + step.boundTinybars, 0n);

/**
 * Works out which Hedera transactions are needed to carry an Ethereum transaction, and their maximum fees at the
 * current prices. Returns an error if the transaction cannot be sent.
 */
export function quote(transaction: SignedTransaction, conditions: Conditions): Quote | RpcError {
  const { prices, sponsor, limits, uploaded, raised = USUAL_FEES } = conditions;
  const { intrinsic, minimum } = requiredGas(transaction, prices);
  const { gasLimit } = transaction;
  if (gasLimit < minimum) {
    const what = gasLimit < intrinsic ? 'intrinsic gas too low' : 'insufficient gas for floor data gas cost';
    return refused(`${what}: gas ${gasLimit}, minimum needed ${minimum}`);
  }
  const route = planRoute(transaction, { rate: prices.dearerRate, limits, uploaded });
  if (route instanceof RpcError) return route;

  // `raised.multiplier` is the congestion multiplier for all transactions, and it expires after a while. If a node
  // required a higher fee for this particular transaction, derive a multiplier from that fee too, and use the larger.
  const ownMultiplier = route[0] && divideUp(raised.minFeeTinybars ?? 0n, route[0].maxFeeTinybars);
  const gasMultiplier = largest(raised.multiplier, ownMultiplier);
  const raisedGasPrices = {
    gasPriceTinybars: prices.gasPriceTinybars * gasMultiplier,
    dearerGasPriceTinybars: prices.dearerGasPriceTinybars * gasMultiplier,
  };
  const terms = gasTerms(transaction, raised.includesGas ? raisedGasPrices : prices, sponsor);
  if (terms instanceof RpcError) return terms;

  // If a node aborts the transaction, Hedera charges the payer for the intrinsic gas, regardless of the maximum fee and
  // the gas allowance. So always compute that worst case at the congestion gas price.
  const gasTinybars = gasBound({
    maxAllowanceTinybars: terms.allowanceTinybars,
    intrinsicGas: minimum,
    gasPriceTinybars: raisedGasPrices.dearerGasPriceTinybars,
  });
  const steps = route.map((step, index) => {
    const minFeeTinybars = index === 0 ? raised.minFeeTinybars : undefined;
    const maxFeeTinybars = largest(step.maxFeeTinybars * raised.multiplier, minFeeTinybars);
    const boundTinybars = feeBound(maxFeeTinybars) + (step.operation === 'EthereumTransaction' ? gasTinybars : 0n);
    return { ...step, maxFeeTinybars, boundTinybars };
  });
  return { ...terms, steps };
}

/** The quote for deleting a call data file. */
export function quoteDeletion({ dearerRate }: Prices, { multiplier, minFeeTinybars }: RaisedFees): Quote {
  const operation = 'FileDeleteTransaction';
  const maxFeeTinybars = largest(maxTransactionFee(operation, 0, dearerRate) * multiplier, minFeeTinybars);
  const steps = [{ operation, maxFeeTinybars, boundTinybars: feeBound(maxFeeTinybars) }] satisfies Quote['steps'];
  return { steps, allowanceTinybars: 0n, senderCostTinybars: 0n };
}

import { feeBound, gasBound, maxTransactionFee } from '../../budget/fee-bounds.js';
import type { Prices } from '../../chain/fees/network-fees.js';
import { requiredGas } from '../../hedera/intrinsic-gas.js';
import { refused, RpcError } from '../../rpc/errors.js';
import { gasTerms, type GasTerms, type Sponsor } from '../precheck/gas-terms.js';
import type { SignedTransaction } from '../precheck/signed-transaction.js';
import { planRoute, type RouteLimits, type Step } from './route.js';

export interface Quote extends GasTerms {
  /** Each with the most that it can cost its payer on one node. */
  steps: (Step & { boundTinybars: bigint })[];
}

interface Conditions {
  prices: Prices;
  sponsor: Sponsor;
  limits: RouteLimits;
  uploaded?: number;
  /** Each doubles the maximum fees. */
  feeRaises?: number;
}

export const boundOf = (steps: Quote['steps']): bigint => steps.reduce((sum, step) => sum + step.boundTinybars, 0n);

/** The Hedera transactions that would carry a transaction now, and their caps. Admission and submission both use it. */
export function quote(transaction: SignedTransaction, conditions: Conditions): Quote | RpcError {
  const { prices, sponsor, limits, uploaded, feeRaises = 0 } = conditions;
  const { intrinsic, minimum } = requiredGas(transaction, prices);
  const { gasLimit } = transaction;
  if (gasLimit < minimum) {
    const what = gasLimit < intrinsic ? 'intrinsic gas too low' : 'insufficient gas for floor data gas cost';
    return refused(`${what}: gas ${gasLimit}, minimum needed ${minimum}`);
  }
  const terms = gasTerms(transaction, prices, sponsor);
  if (terms instanceof RpcError) return terms;
  const route = planRoute(transaction, { rate: prices.dearerRate, limits, uploaded });
  if (route instanceof RpcError) return route;

  const gasTinybars = gasBound({
    maxAllowanceTinybars: terms.allowanceTinybars,
    intrinsicGas: minimum,
    gasPriceTinybars: prices.dearerGasPriceTinybars,
  });
  const steps = route.map((step) => {
    const maxFeeTinybars = step.maxFeeTinybars << BigInt(feeRaises);
    const boundTinybars = feeBound(maxFeeTinybars) + (step.operation === 'EthereumTransaction' ? gasTinybars : 0n);
    return { ...step, maxFeeTinybars, boundTinybars };
  });
  return { ...terms, steps };
}

/** A file is deleted whatever has become of its transaction. */
export function quoteDeletion({ dearerRate }: Prices, feeRaises = 0): Quote {
  const operation = 'FileDeleteTransaction';
  const maxFeeTinybars = maxTransactionFee(operation, 0, dearerRate) << BigInt(feeRaises);
  const steps = [{ operation, maxFeeTinybars, boundTinybars: feeBound(maxFeeTinybars) }] satisfies Quote['steps'];
  return { steps, allowanceTinybars: 0n, senderCostTinybars: 0n };
}

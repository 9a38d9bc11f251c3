// Converts a token's custom fees from and to protobuf.

import type { proto } from '@hiero-ledger/proto';
import { fromLong, numOf, toAccountId, toLong, toTokenId } from '../formats/protobuf.js';
import { type CustomFee, type Fraction, HBAR, type Price } from '../state/token-tables.js';
import { THIS_TOKEN } from './fee-schedule.js';
import { ensure } from './operation.js';

function priceOf({ amount, denominatingTokenId: id }: proto.IFixedFee): Price {
  return { amount: fromLong(amount), token: id ? numOf(id, id.tokenNum) || THIS_TOKEN : HBAR };
}

function fractionOf(fraction?: proto.IFraction | null): Fraction {
  return { numerator: fromLong(fraction?.numerator), denominator: fromLong(fraction?.denominator) };
}

export function feesOf(fees?: proto.ICustomFee[] | null): CustomFee[] {
  return (fees ?? []).map(({ fixedFee, fractionalFee, royaltyFee, feeCollectorAccountId, allCollectorsAreExempt }) => {
    const to = {
      // Hedera does not look up an alias in this field, so an alias gives -1, which is no account's number.
      collector: feeCollectorAccountId?.alias?.length
        ? -1
        : numOf(feeCollectorAccountId, feeCollectorAccountId?.accountNum),
      allCollectorsExempt: allCollectorsAreExempt === true,
    };
    if (fixedFee) return { type: 'fixed', ...priceOf(fixedFee), ...to };
    if (fractionalFee) {
      const { fractionalAmount, minimumAmount, maximumAmount, netOfTransfers } = fractionalFee;
      const terms = {
        minimum: fromLong(minimumAmount),
        maximum: fromLong(maximumAmount),
        netOfTransfers: netOfTransfers === true,
      };
      return { type: 'fractional', ...fractionOf(fractionalAmount), ...terms, ...to };
    }
    ensure(royaltyFee, 'CUSTOM_FEE_NOT_FULLY_SPECIFIED');
    const fallback = royaltyFee.fallbackFee ? priceOf(royaltyFee.fallbackFee) : undefined;
    return { type: 'royalty', ...fractionOf(royaltyFee.exchangeValueFraction), fallback, ...to };
  });
}

function toFixedFee({ amount, token }: Price): proto.IFixedFee {
  return {
    amount: toLong(amount),
    denominatingTokenId: token === HBAR ? undefined : toTokenId(token === THIS_TOKEN ? 0 : token),
  };
}

export function toCustomFee(fee: CustomFee): proto.ICustomFee {
  const to = { feeCollectorAccountId: toAccountId(fee.collector), allCollectorsAreExempt: fee.allCollectorsExempt };
  if (fee.type === 'fixed') return { ...to, fixedFee: toFixedFee(fee) };
  const fraction = { numerator: toLong(fee.numerator), denominator: toLong(fee.denominator) };
  if (fee.type === 'royalty') {
    return {
      ...to,
      royaltyFee: { exchangeValueFraction: fraction, fallbackFee: fee.fallback && toFixedFee(fee.fallback) },
    };
  }
  const bounds = { minimumAmount: toLong(fee.minimum), maximumAmount: toLong(fee.maximum) };
  return { ...to, fractionalFee: { fractionalAmount: fraction, ...bounds, netOfTransfers: fee.netOfTransfers } };
}

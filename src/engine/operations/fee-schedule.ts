import { FEE_ACCOUNT } from '../state/state.js';
import { type CustomFee, type Fraction, HBAR, type Price, type Token, tokenKey } from '../state/token-tables.js';
import { isAssociated } from './associations.js';
import { ensure, type Operation } from './operation.js';

export const MAX_CUSTOM_FEES = 10;
const INVALID_COLLECTOR = 'INVALID_CUSTOM_FEE_COLLECTOR';

/** A placeholder token number for a fixed fee that is paid in the token being created, which has no number yet. */
export const THIS_TOKEN = -2;

/**
 * Returns whether the fee is paid in the given token. This matters when a token is created: an account that collects
 * fees in the new token must sign, and is associated with the token automatically.
 */
export function isPaidInToken(fee: CustomFee, token: number): boolean {
  return fee.type === 'fractional' || (fee.type === 'fixed' && fee.token === token);
}

/**
 * Returns whether a fee's collector has given the consent that is needed. A collector must sign if it requires its
 * signature for receiving, or if `mustSign` is set.
 */
export function collectorConsents(op: Operation, { collector }: CustomFee, { mustSign = false } = {}): boolean {
  const account = op.draft.find(collector);
  ensure(account, INVALID_COLLECTOR);
  return mustSign || account.receiverSigRequired ? op.isSignedBy(collector, INVALID_COLLECTOR) : true;
}

export function checkFees(op: Operation, token: Token, fees: CustomFee[]): void {
  ensure(fees.length <= MAX_CUSTOM_FEES, 'CUSTOM_FEES_LIST_TOO_LONG');
  for (const fee of fees) {
    ensure(fee.collector !== FEE_ACCOUNT, INVALID_COLLECTOR);
    op.account(fee.collector, INVALID_COLLECTOR);
    if (fee.type === 'fixed') checkPrice(op, fee, fee.collector);
    else if (fee.type === 'fractional') {
      ensure(!token.isNft, 'CUSTOM_FRACTIONAL_FEE_ONLY_ALLOWED_FOR_FUNGIBLE_COMMON');
      ensure(isAssociated(op, fee.collector, token.num), 'TOKEN_NOT_ASSOCIATED_TO_FEE_COLLECTOR');
      checkFraction(fee);
      ensure(fee.minimum >= 0n && fee.maximum >= 0n, 'CUSTOM_FEE_MUST_BE_POSITIVE');
      ensure(fee.maximum === 0n || fee.maximum >= fee.minimum, 'FRACTIONAL_FEE_MAX_AMOUNT_LESS_THAN_MIN_AMOUNT');
    } else {
      ensure(token.isNft, 'CUSTOM_ROYALTY_FEE_ONLY_ALLOWED_FOR_NON_FUNGIBLE_UNIQUE');
      checkFraction(fee);
      ensure(fee.numerator <= fee.denominator, 'ROYALTY_FRACTION_CANNOT_EXCEED_ONE');
      ensure(fee.fallback?.token !== THIS_TOKEN, 'CUSTOM_FEE_DENOMINATION_MUST_BE_FUNGIBLE_COMMON');
      if (fee.fallback) checkPrice(op, fee.fallback, fee.collector);
    }
  }
}

export function updateFees(op: Operation, num: number, fees: CustomFee[]): void {
  if (op.anyToken(num).keys.feeSchedule) op.requireAll(fees.map((fee) => collectorConsents(op, fee)));
  const token = op.tokenAuthorizedBy('feeSchedule', num);
  ensure(token.fees.length + fees.length > 0, 'CUSTOM_SCHEDULE_ALREADY_HAS_NO_FEES');
  checkFees(op, token, fees);
  op.updateToken(num, { fees, feesSetAt: op.draft.at });
  op.effects.entity = num;
}

function checkFraction({ numerator, denominator }: Fraction): void {
  ensure(denominator !== 0n, 'FRACTION_DIVIDES_BY_ZERO');
  ensure(numerator > 0n && denominator > 0n, 'CUSTOM_FEE_MUST_BE_POSITIVE');
}

function checkPrice(op: Operation, { amount, token }: Price, collector: number): void {
  ensure(amount > 0n, 'CUSTOM_FEE_MUST_BE_POSITIVE');
  if (token === HBAR) return;
  const denomination = op.draft.row(tokenKey(token));
  ensure(denomination && !denomination.deleted && !denomination.paused, 'INVALID_TOKEN_ID_IN_CUSTOM_FEES');
  ensure(!denomination.isNft, 'CUSTOM_FEE_DENOMINATION_MUST_BE_FUNGIBLE_COMMON');
  ensure(isAssociated(op, collector, token), 'TOKEN_NOT_ASSOCIATED_TO_FEE_COLLECTOR');
}

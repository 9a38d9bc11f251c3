import { decodeKey } from '../formats/keys.js';
import { isAssociated } from '../operations/associations.js';
import { ensure, ensureWellFormed, Operation } from '../operations/operation.js';
import { transfer } from '../operations/transfer.js';
import { HBAR, type Price, type Token, tokenKey } from '../state/token-tables.js';
import type { Topic, TopicFee } from '../state/topic.js';

const MAX_FEES = 10;

/** A topic's fee as a transaction states it. `price` is undefined if the transaction leaves the price out. */
export interface ProposedFee {
  collector: number;
  /** True if the transaction names the collector by an alias, instead of by its number. */
  byAlias: boolean;
  price?: Price;
}

/** The most that `account` is willing to pay in a topic's fees for one message, in HBAR and in each token. */
export interface FeeLimit {
  account: number;
  prices: Price[];
}

/** Checks the fees that a topic is being given, and returns them in the form in which the topic stores them. */
export function checkedFees(op: Operation, fees: ProposedFee[]): TopicFee[] {
  ensure(fees.length <= MAX_FEES, 'CUSTOM_FEES_LIST_TOO_LONG');
  return fees.map(({ collector, byAlias, price }) => {
    ensure(op.draft.find(collector), 'INVALID_CUSTOM_FEE_COLLECTOR');
    op.account(collector);
    ensure(price, 'CUSTOM_FEE_NOT_FULLY_SPECIFIED');
    ensure(price.amount > 0n, 'CUSTOM_FEE_MUST_BE_POSITIVE');
    if (price.token !== HBAR) {
      const token = feeToken(op, price.token);
      ensure(token.maxSupply === 0n || price.amount <= token.maxSupply, 'AMOUNT_EXCEEDS_TOKEN_MAX_SUPPLY');
      ensure(!token.isNft, 'CUSTOM_FEE_DENOMINATION_MUST_BE_FUNGIBLE_COMMON');
      // If the collector is named by an alias, Hedera does not resolve the alias here, and so finds no association.
      ensure(!byAlias && isAssociated(op, collector, token.num), 'TOKEN_NOT_ASSOCIATED_TO_FEE_COLLECTOR');
      ensure(!op.relation(collector, token.num, { mayBeFrozen: true }).frozen, 'ACCOUNT_FROZEN_FOR_TOKEN');
    }
    return { collector, ...price };
  });
}

export function checkNoRepeatedLimits(limits: FeeLimit[]): void {
  const accounts = new Set(limits.map(({ account }) => account));
  ensureWellFormed(accounts.size === limits.length, 'DUPLICATE_ACCOUNT_ID_IN_MAX_CUSTOM_FEE_LIST');
  for (const { prices } of limits) {
    // Each currency may have only one limit. But Hedera treats two limits in HBAR as duplicates only if their amounts
    // are equal.
    const names = new Set(prices.map(({ token, amount }) => (token === HBAR ? `${amount} tinybar` : token)));
    ensureWellFormed(names.size === prices.length, 'DUPLICATE_DENOMINATION_IN_MAX_CUSTOM_FEE_LIST');
  }
}

/** Charges a topic's fees to the account that pays for a message. An empty list of `limits` accepts any fees. */
export function chargeFees(op: Operation, topic: Topic, limits: FeeLimit[]): void {
  if (topic.fees.length === 0 || topic.feeExemptKeys.some((key) => op.hasKey(decodeKey(key)))) return;
  const { payer } = op.authority;
  // An account pays no fee that it would collect itself, and no fee in a token of which it is the treasury.
  const fees = topic.fees.filter(
    ({ collector, token }) => collector !== payer && (token === HBAR || feeToken(op, token).treasury !== payer),
  );
  if (limits.length > 0) checkWithinLimits(fees, limits.find(({ account }) => account === payer)?.prices ?? []);

  // Paying a fee needs no signature, even if the collector normally requires one for everything that it receives.
  const payment = new Operation(op.draft, { payer, meets: () => true, signedFor: () => true });
  for (const fee of fees) pay(payment, fee);
  Object.assign(op.effects, payment.effects);
}

function checkWithinLimits(fees: TopicFee[], limits: Price[]): void {
  // Hedera checks the tokens first, and HBAR last.
  const tokens = [...new Set(fees.map(({ token }) => token))].sort((a, b) => Number(a === HBAR) - Number(b === HBAR));
  for (const token of tokens) {
    const total = fees.reduce((sum, fee) => (fee.token === token ? sum + fee.amount : sum), 0n);
    const limit = limits.find((price) => price.token === token);
    ensure(limit, 'NO_VALID_MAX_CUSTOM_FEE');
    ensure(total <= limit.amount, 'MAX_CUSTOM_FEE_LIMIT_EXCEEDED');
  }
}

/** Pays one fee with an ordinary transfer, so that a token's own transfer fees apply to the payment. */
function pay(op: Operation, { token, amount, collector }: TopicFee): void {
  const { payer } = op.authority;
  const assessedFees = (op.effects.assessedFees ??= []);
  // List the fee before the transfer runs. If the payer's balance is too low, the transfer then reports that a custom
  // fee could not be paid.
  const index = assessedFees.push({ token, amount, collector, payers: [payer] }) - 1;
  const lines = [
    { token, account: payer, amount: -amount },
    { token, account: collector, amount },
  ];
  transfer(op, { lines, nfts: [] });
  // Hedera's record lists the topic's fee after the token's own fees, so move the topic's fee to the end.
  assessedFees.push(...assessedFees.splice(index, 1));
}

/** Returns the token in which a fee is paid, after checking that the token exists and is neither deleted nor paused. */
function feeToken(op: Operation, num: number): Token {
  const token = op.draft.row(tokenKey(num));
  ensure(token && !token.deleted && !token.paused, 'INVALID_TOKEN_ID_IN_CUSTOM_FEES');
  return token;
}

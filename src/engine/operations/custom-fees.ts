import { max, min } from '../formats/encoding.js';
import { getOrAdd } from '../state/history.js';
import { associationLimitOf } from '../state/account.js';
import { type CustomFee, HBAR, type Price, type Token } from '../state/token-tables.js';
import { canReceive, countAutomatic, isAssociated } from './associations.js';
import { ensure, MAX_INT64, type Operation } from './operation.js';

const MAX_DEPTH = 2;
const MAX_BALANCE_CHANGES = 20;
const CANNOT_PAY = 'INSUFFICIENT_SENDER_ACCOUNT_BALANCE_FOR_CUSTOM_FEE';

/** Net balance changes, by token number and then by account number. */
export type Changes = Map<number, Map<number, bigint>>;

interface NftMove {
  token: number;
  from: number;
  to: number;
}

type FeeOf<T> = Extract<CustomFee, { type: T }>;

export function addChange(
  changes: Changes,
  { token, account }: { token: number; account: number },
  amount: bigint,
): void {
  const accounts = getOrAdd(changes, token, () => new Map());
  accounts.set(account, (accounts.get(account) ?? 0n) + amount);
}

/**
 * Adds the fees that tokens charge on transfers (custom fees), and returns the balance changes in levels. The first
 * level is the transfer itself. A fee that is paid in another token is a transfer too, and can incur that token's fees,
 * so it goes into the next level. `aliased` holds the accounts that the transfer names by alias instead of by number.
 */
export function withCustomFees(
  op: Operation,
  changes: Changes,
  nfts: NftMove[],
  aliased = new Set<number>(),
): Changes[] {
  const levels: Changes[] = [];
  for (let level = changes; level.size > 0 || levels.length === 0;) {
    ensure(
      levels.length <= MAX_DEPTH || (level.size === 1 && level.has(HBAR)),
      'CUSTOM_FEE_CHARGING_EXCEEDED_MAX_RECURSION_DEPTH',
    );
    const assessment = new Assessment(op, level, aliased);
    assessment.assess(levels.length === 0 ? nfts : []);
    levels.push(assessment.revised);
    level = assessment.next;
  }
  const touched = levels.flatMap((level) =>
    [...level].flatMap(([token, accounts]) => [...accounts.keys()].map((account) => `${token} ${account}`)),
  );
  const fits = new Set(touched).size + nfts.length <= MAX_BALANCE_CHANGES;
  ensure(fits || !op.effects.assessedFees, 'CUSTOM_FEE_CHARGING_EXCEEDED_MAX_ACCOUNT_AMOUNTS');
  return levels;
}

export function isExempt(token: Token, fee: CustomFee, payer: number): boolean {
  const collectors = fee.allCollectorsExempt ? token.fees : [fee];
  return payer === token.treasury || collectors.some(({ collector }) => collector === payer);
}

const sum = (lines: [number, bigint][]): bigint => lines.reduce((total, [, amount]) => total + amount, 0n);

/**
 * Calculates the custom fees for one level of balance changes. The first level is the transfer itself, and each later
 * level consists of the fee payments that the previous level caused.
 */
class Assessment {
  /**
   * The transfer's balance changes after fees. Fee payments that may trigger further fees are kept apart, in `next`.
   */
  readonly revised: Changes;
  readonly next: Changes = new Map();
  readonly #royaltiesPaid = new Set<string>();

  constructor(
    private readonly op: Operation,
    private readonly given: Changes,
    private readonly aliased: Set<number>,
  ) {
    this.revised = new Map([...given].map(([token, accounts]) => [token, new Map(accounts)]));
  }

  assess(nfts: NftMove[]): void {
    for (const [num, accounts] of this.given) {
      if (num === HBAR) continue;
      const token = this.op.token(num, { mayBePaused: true });
      if (token.fees.length === 0) continue;
      for (const [sender, amount] of accounts) {
        ensure(!token.isNft || amount === 0n, 'ACCOUNT_AMOUNT_TRANSFERS_ONLY_ALLOWED_FOR_FUNGIBLE_COMMON');
        if (amount >= 0n || sender === token.treasury) continue;
        this.#fixedFees(token, sender);
        for (const fee of token.fees) if (fee.type === 'fractional') this.#fractional(token, fee, sender, -amount);
      }
    }
    for (const move of nfts) {
      const token = this.op.token(move.token, { mayBePaused: true });
      ensure(token.isNft || token.fees.length === 0, 'NFT_TRANSFERS_ONLY_ALLOWED_FOR_NON_FUNGIBLE_UNIQUE');
      if (move.from === token.treasury) continue;
      this.#fixedFees(token, move.from);
      this.#royalties(token, move);
      this.#checkPayments();
    }
  }

  #fixedFees(token: Token, payer: number): void {
    for (const fee of token.fees) if (fee.type === 'fixed') this.#charge(token, fee, payer, fee);
    this.#checkPayments();
  }

  /**
   * Charges `payer` one of `token`'s transfer fees, unless the payer is exempt. A fee that is paid in a different token
   * may trigger that token's own fees, so the payment is queued in `next` for another round of fee calculation.
   */
  #charge(token: Token, fee: CustomFee, payer: number, price: Price): void {
    if (isExempt(token, fee, payer)) return;
    const changes = price.token === token.num ? this.revised : this.next;
    addChange(changes, { token: price.token, account: payer }, -price.amount);
    this.#collect(changes, fee, price, [payer]);
  }

  /** Checks that each account can pay or collect its part of the fees that are queued in `next`. */
  #checkPayments(): void {
    for (const [token, accounts] of this.next) {
      for (const [account, amount] of accounts) {
        if (amount < 0n) this.#checkCanPay(account, token);
        else if (amount > 0n && token !== HBAR) {
          ensure(canReceive(this.op, account, token), 'TOKEN_NOT_ASSOCIATED_TO_FEE_COLLECTOR');
        }
      }
    }
  }

  #checkCanPay(payer: number, token: number): void {
    const { op } = this;
    if (token !== HBAR && isAssociated(op, payer, token)) return;
    // Hedera treats every account that is named by alias as if the transfer had just created it. Such an account cannot
    // pay a fee in HBAR, whatever its balance is.
    ensure(!this.aliased.has(payer), CANNOT_PAY);
    if (token === HBAR) return;
    // A payer that is not associated with the fee's token can still pay, if it receives that token in the same
    // transfer. The payer needs a free slot for an automatic association. Hedera does not count "unlimited" (-1) as a
    // free slot here.
    const receivesToken = (this.given.get(token)?.get(payer) ?? 0n) > 0n;
    const hasFreeSlot = associationLimitOf(op.account(payer)) > countAutomatic(op, payer);
    ensure(receivesToken && hasFreeSlot, 'TOKEN_NOT_ASSOCIATED_TO_ACCOUNT');
  }

  #collect(changes: Changes, { collector }: CustomFee, { token, amount }: Price, payers: number[]): void {
    ensure(amount <= MAX_INT64, 'CUSTOM_FEE_OUTSIDE_NUMERIC_RANGE');
    addChange(changes, { token, account: collector }, amount);
    (this.op.effects.assessedFees ??= []).push({ token, amount, collector, payers });
  }

  #fractional(token: Token, fee: FeeOf<'fractional'>, sender: number, sent: bigint): void {
    const liable = (changes: Changes, sign: bigint): [number, bigint][] =>
      [...(changes.get(token.num) ?? [])].filter(
        ([account, amount]) => amount * sign > 0n && !isExempt(token, fee, account),
      );
    const nominalOn = (amount: bigint): bigint => (amount * fee.numerator) / fee.denominator;
    const bounded = (amount: bigint): bigint => min(max(amount, fee.minimum), fee.maximum || MAX_INT64);
    const receivers = liable(this.given, 1n);
    if (receivers.length === 0 || sender === fee.collector) return;
    if (fee.netOfTransfers) {
      this.#charge(token, fee, sender, { token: token.num, amount: bounded(nominalOn(sent)) });
      return;
    }
    // This fee is a fraction of the total that the receivers get. Each sender accounts for a part of the fee, in
    // proportion to what it sent. Compute this sender's part, and deduct it from what the receivers get.
    const nominal = nominalOn(sum(receivers));
    const totalSent = -sum(liable(this.given, -1n));
    // If every sender is exempt because it collects another of the token's fees, Hedera's node divides by zero.
    ensure(totalSent > 0n, 'FAIL_INVALID');
    const owed = (bounded(nominal) * sent) / totalSent;
    const credits = liable(this.revised, 1n);
    const available = sum(credits);
    ensure(owed <= available || nominal >= fee.minimum, CANNOT_PAY);
    const amount = min(owed, available);
    if (amount === 0n) return;
    ensure(amount <= sent, CANNOT_PAY);
    let remainder = credits.reduce((left, [, credit]) => left - (credit * amount) / available, amount);
    for (const [account, credit] of credits) {
      const share = (credit * amount) / available;
      const extra = min(remainder, credit - share);
      remainder -= extra;
      addChange(this.revised, { token: token.num, account }, -share - extra);
    }
    this.#collect(
      this.revised,
      fee,
      { token: token.num, amount },
      receivers.map(([account]) => account),
    );
  }

  /**
   * Charges royalty fees, which are a fraction of everything that the NFT's sender receives in the same transfer. If
   * the sender receives nothing, the NFT's receiver pays the fallback fee instead. If the royalties add up to more than
   * the price, the sender pays the difference from its own balance.
   */
  #royalties(token: Token, { from, to }: NftMove): void {
    const proceeds = [...this.given]
      .map(([num, accounts]) => ({ token: num, amount: accounts.get(from) ?? 0n }))
      .filter(({ amount }) => amount > 0n);
    const payer = proceeds.length > 0 ? from : to;
    if ([from, payer].some((account) => this.#royaltiesPaid.has(`${token.num} ${account}`))) return;
    this.#royaltiesPaid.add(`${token.num} ${payer}`);
    for (const fee of token.fees) {
      if (fee.type !== 'royalty' || isExempt(token, fee, payer)) continue;
      if (proceeds.length === 0 && fee.fallback) this.#charge(token, fee, to, fee.fallback);
      for (const price of proceeds) {
        const amount = (price.amount * fee.numerator) / fee.denominator;
        addChange(this.revised, { token: price.token, account: from }, -amount);
        this.#collect(this.next, fee, { token: price.token, amount }, [from]);
      }
    }
  }
}

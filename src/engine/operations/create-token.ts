import { type Token, tokenKey } from '../state/token-tables.js';
import { isAssociated, relate } from './associations.js';
import { newLifetime } from './attributes.js';
import { adjust } from './balances.js';
import { checkFees, collectorConsents, isPaidInToken, THIS_TOKEN } from './fee-schedule.js';
import { ensure, ensureWellFormed, type Operation } from './operation.js';
import { type Attributes, checkKeys, checkTexts, initialKeys } from './token-attributes.js';

export interface NewToken
  extends Attributes, Pick<Token, 'isNft' | 'decimals' | 'initialSupply' | 'maxSupply' | 'freezeDefault' | 'fees'> {
  finite: boolean;
}

export function createToken(op: Operation, given: NewToken): void {
  const { isNft, decimals, initialSupply, maxSupply, freezeDefault, treasury, keys = {} } = given;
  const { name = '', symbol = '', memo = '', metadata = new Uint8Array(), autoRenewAccount } = given;
  ensureWellFormed(isNft ? initialSupply === 0n : initialSupply >= 0n, 'INVALID_TOKEN_INITIAL_SUPPLY');
  ensureWellFormed(isNft ? decimals === 0 : decimals >= 0, 'INVALID_TOKEN_DECIMALS');
  ensureWellFormed(given.finite ? maxSupply > 0n : maxSupply === 0n, 'INVALID_TOKEN_MAX_SUPPLY');
  ensureWellFormed(maxSupply === 0n || initialSupply <= maxSupply, 'INVALID_TOKEN_INITIAL_SUPPLY');
  ensureWellFormed(treasury !== undefined, 'INVALID_TREASURY_ACCOUNT_FOR_TOKEN');
  ensureWellFormed(!isNft || keys.supply, 'TOKEN_HAS_NO_SUPPLY_KEY');
  ensureWellFormed(!freezeDefault || keys.freeze, 'TOKEN_HAS_NO_FREEZE_KEY');

  op.requireAll([
    op.isSignedBy(treasury),
    autoRenewAccount === undefined || op.isSignedBy(autoRenewAccount, 'INVALID_AUTORENEW_ACCOUNT'),
    op.isSignedByNewKey(keys.admin),
    ...given.fees.map((fee) => collectorConsents(op, fee, { mustSign: isPaidInToken(fee, THIS_TOKEN) })),
  ]);

  op.account(treasury, 'INVALID_TREASURY_ACCOUNT_FOR_TOKEN');
  checkTexts({ name, symbol, memo });
  checkKeys(keys);
  checkTexts({ metadata });
  const lifetime = newLifetime(op, given, 'INVALID_RENEWAL_PERIOD');

  const num = op.draft.takeNum();
  const { at } = op.draft;
  // Hedera checks the fees before it stores the token, so a fee cannot name the new token by its future number.
  const prices = given.fees.map((fee) =>
    fee.type === 'fixed' ? fee : fee.type === 'royalty' ? fee.fallback : undefined,
  );
  ensure(
    prices.every((price) => price?.token !== num),
    'INVALID_TOKEN_ID_IN_CUSTOM_FEES',
  );
  const fees = given.fees.map((fee) =>
    fee.type === 'fixed' && fee.token === THIS_TOKEN ? { ...fee, token: num } : fee,
  );
  const token: Token = {
    num,
    createdAt: at,
    isNft,
    name,
    symbol,
    memo,
    metadata,
    decimals,
    treasury,
    keys: initialKeys(keys),
    initialSupply,
    supply: initialSupply,
    maxSupply,
    lastSerial: 0n,
    freezeDefault,
    paused: false,
    deleted: false,
    ...lifetime,
    fees,
    feesSetAt: at,
  };
  op.draft.put(tokenKey(num), token);
  const collectors = fees.filter((fee) => isPaidInToken(fee, num)).map(({ collector }) => collector);
  for (const account of [treasury, ...collectors]) {
    if (isAssociated(op, account, num)) continue;
    relate(op, account, token);
    (op.effects.associations ??= []).push({ account, token: num });
  }
  checkFees(op, token, fees);
  adjust(op, { token: num, account: treasury, amount: initialSupply });
  op.effects.entity = num;
}

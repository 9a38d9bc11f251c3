import { proto } from '@hiero-ledger/proto';
import type { Extras } from '../../../engine/fee-table.js';
import { countKeys } from '../../../engine/formats/keys.js';
import { copyOf, fromLong, numOf, tokenNum } from '../../../engine/formats/protobuf.js';
import { associate, dissociate } from '../../../engine/operations/associations.js';
import { deleteToken, setFrozen, setKyc, setPaused } from '../../../engine/operations/controls.js';
import { createToken } from '../../../engine/operations/create-token.js';
import { THIS_TOKEN, updateFees } from '../../../engine/operations/fee-schedule.js';
import { ensure, type Operation } from '../../../engine/operations/operation.js';
import { burn, mint, wipe } from '../../../engine/operations/supply.js';
import type { Attributes } from '../../../engine/operations/token-attributes.js';
import { updateNfts, updateToken } from '../../../engine/operations/update-token.js';
import { type CustomFee, type Fraction, HBAR, KEY_ROLES, type Price } from '../../../engine/state/token-tables.js';
import { accountNum, operation } from './transaction-type.js';

type Definition = proto.ITokenCreateTransactionBody | proto.ITokenUpdateTransactionBody;

/** Reads the fields that token creation and token update have in common. */
function attributesOf(op: Operation, body: Definition): Attributes {
  const { name, symbol, treasury, expiry, autoRenewAccount, autoRenewPeriod } = body;
  return {
    name: name || undefined,
    symbol: symbol || undefined,
    treasury: treasury ? accountNum(op, treasury) : undefined,
    expirySeconds: expiry ? fromLong(expiry.seconds) : undefined,
    autoRenewAccount: autoRenewAccount ? accountNum(op, autoRenewAccount) : undefined,
    autoRenewSeconds: autoRenewPeriod ? fromLong(autoRenewPeriod.seconds) : undefined,
    keys: Object.fromEntries(KEY_ROLES.flatMap((role) => (body[`${role}Key`] ? [[role, body[`${role}Key`]]] : []))),
  };
}

function keysIn(body: Definition): Extras {
  return { KEYS: countKeys(...KEY_ROLES.map((role) => body[`${role}Key`])) };
}

function priceOf({ amount, denominatingTokenId: id }: proto.IFixedFee): Price {
  return { amount: fromLong(amount), token: id ? numOf(id, id.tokenNum) || THIS_TOKEN : HBAR };
}

function fractionOf(fraction?: proto.IFraction | null): Fraction {
  return { numerator: fromLong(fraction?.numerator), denominator: fromLong(fraction?.denominator) };
}

function feesOf(op: Operation, fees?: proto.ICustomFee[] | null): CustomFee[] {
  return (fees ?? []).map(({ fixedFee, fractionalFee, royaltyFee, feeCollectorAccountId, allCollectorsAreExempt }) => {
    const to = {
      collector: accountNum(op, feeCollectorAccountId),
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

function create(op: Operation, body: proto.ITokenCreateTransactionBody): void {
  createToken(op, {
    ...attributesOf(op, body),
    memo: body.memo ?? '',
    metadata: copyOf(body.metadata),
    isNft: body.tokenType === proto.TokenType.NON_FUNGIBLE_UNIQUE,
    finite: body.supplyType === proto.TokenSupplyType.FINITE,
    // A real node reads these unsigned fields as signed, so very large values become negative.
    decimals: (body.decimals ?? 0) | 0,
    initialSupply: BigInt.asIntN(64, fromLong(body.initialSupply)),
    maxSupply: fromLong(body.maxSupply),
    freezeDefault: body.freezeDefault === true,
    fees: feesOf(op, body.customFees),
  });
}

function update(op: Operation, body: proto.ITokenUpdateTransactionBody): void {
  const { memo, metadata, keyVerificationMode } = body;
  const texts = {
    memo: memo ? (memo.value ?? '') : undefined,
    metadata: metadata ? copyOf(metadata.value) : undefined,
  };
  const unverifiedKeys = keyVerificationMode === proto.TokenKeyValidation.NO_VALIDATION;
  updateToken(op, tokenNum(body.token), { ...attributesOf(op, body), ...texts }, { unverifiedKeys });
}

function holderOf(
  op: Operation,
  { token, account }: proto.ITokenFreezeAccountTransactionBody,
): { token: number; account: number } {
  return { token: tokenNum(token), account: accountNum(op, account) };
}

function unitsOf({ amount, serialNumbers }: proto.ITokenBurnTransactionBody): { amount: bigint; serials: bigint[] } {
  return { amount: BigInt.asIntN(64, fromLong(amount)), serials: (serialNumbers ?? []).map(fromLong) };
}

export const TOKEN_SERVICE = [
  operation(['tokenCreation', 'TOKENCREATION', 'TokenService/createToken'], create, (body) => ({
    ...keysIn(body),
    TOKEN_CREATE_WITH_CUSTOM_FEE: body.customFees?.length || body.feeScheduleKey ? 1 : 0,
  })),
  operation(['tokenUpdate', 'TOKENUPDATE', 'TokenService/updateToken'], update, keysIn),
  operation(
    ['tokenUpdateNfts', 'TOKENUPDATENFTS', 'TokenService/updateNfts'],
    (op, body) =>
      updateNfts(
        op,
        tokenNum(body.token),
        unitsOf(body).serials,
        body.metadata ? copyOf(body.metadata.value) : undefined,
      ),
    ({ serialNumbers }) => ({ NFT_UPDATE: serialNumbers?.length }),
  ),
  operation(['tokenFeeScheduleUpdate', 'TOKENFEESCHEDULEUPDATE', 'TokenService/updateTokenFeeSchedule'], (op, body) =>
    updateFees(op, tokenNum(body.tokenId), feesOf(op, body.customFees)),
  ),
  operation(['tokenDeletion', 'TOKENDELETION', 'TokenService/deleteToken'], (op, { token }) =>
    deleteToken(op, tokenNum(token)),
  ),
  operation(
    ['tokenMint', 'TOKENMINT', 'TokenService/mintToken'],
    (op, body) =>
      mint(op, tokenNum(body.token), { amount: unitsOf(body).amount, metadata: (body.metadata ?? []).map(copyOf) }),
    ({ amount, metadata }) =>
      fromLong(amount) === 0n && metadata?.length ? { TOKEN_MINT_NFT_BASE: 1, TOKEN_MINT_NFT: metadata.length } : {},
  ),
  operation(['tokenBurn', 'TOKENBURN', 'TokenService/burnToken'], (op, body) =>
    burn(op, tokenNum(body.token), unitsOf(body)),
  ),
  operation(['tokenWipe', 'TOKENWIPE', 'TokenService/wipeTokenAccount'], (op, body) =>
    wipe(op, holderOf(op, body), unitsOf(body)),
  ),
  operation(
    ['tokenAssociate', 'TOKENASSOCIATE', 'TokenService/associateTokens'],
    (op, { account, tokens }) => associate(op, accountNum(op, account), (tokens ?? []).map(tokenNum)),
    ({ tokens }) => ({ TOKEN_ASSOCIATE: tokens?.length }),
  ),
  operation(['tokenDissociate', 'TOKENDISSOCIATE', 'TokenService/dissociateTokens'], (op, { account, tokens }) =>
    dissociate(op, accountNum(op, account), (tokens ?? []).map(tokenNum)),
  ),
  operation(['tokenFreeze', 'TOKENFREEZE', 'TokenService/freezeTokenAccount'], (op, body) =>
    setFrozen(op, holderOf(op, body), true),
  ),
  operation(['tokenUnfreeze', 'TOKENUNFREEZE', 'TokenService/unfreezeTokenAccount'], (op, body) =>
    setFrozen(op, holderOf(op, body), false),
  ),
  operation(['tokenGrantKyc', 'TOKENGRANTKYC', 'TokenService/grantKycToTokenAccount'], (op, body) =>
    setKyc(op, holderOf(op, body), true),
  ),
  operation(['tokenRevokeKyc', 'TOKENREVOKEKYC', 'TokenService/revokeKycFromTokenAccount'], (op, body) =>
    setKyc(op, holderOf(op, body), false),
  ),
  operation(['tokenPause', 'TOKENPAUSE', 'TokenService/pauseToken'], (op, { token }) =>
    setPaused(op, tokenNum(token), true),
  ),
  operation(['tokenUnpause', 'TOKENUNPAUSE', 'TokenService/unpauseToken'], (op, { token }) =>
    setPaused(op, tokenNum(token), false),
  ),
];

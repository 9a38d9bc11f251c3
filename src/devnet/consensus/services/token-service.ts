import { proto } from '@hiero-ledger/proto';
import type { Extras } from '../../../engine/fee-table.js';
import { countKeys } from '../../../engine/formats/keys.js';
import { copyOf, fromLong, fromSignedLong, plainAccountNum, tokenNum } from '../../../engine/formats/protobuf.js';
import { associate, dissociate } from '../../../engine/operations/associations.js';
import { deleteToken, setFrozen, setKyc, setPaused } from '../../../engine/operations/controls.js';
import { createToken } from '../../../engine/operations/create-token.js';
import { updateFees } from '../../../engine/operations/fee-schedule.js';
import { ensureWellFormed, type Operation } from '../../../engine/operations/operation.js';
import { burn, mint, wipe } from '../../../engine/operations/supply.js';
import type { Attributes } from '../../../engine/operations/token-attributes.js';
import { updateNfts, updateToken } from '../../../engine/operations/update-token.js';
import { feesOf } from '../../../engine/operations/wire-fees.js';
import { KEY_ROLES } from '../../../engine/state/token-tables.js';
import { accountNum, operation } from './transaction-type.js';

type Definition = proto.ITokenCreateTransactionBody | proto.ITokenUpdateTransactionBody;

/** Reads the fields that token creation and token update have in common. */
function attributesOf(body: Definition): Attributes {
  const { name, symbol, treasury, expiry, autoRenewAccount, autoRenewPeriod } = body;
  return {
    name: name || undefined,
    symbol: symbol || undefined,
    treasury: treasury ? plainAccountNum(treasury) : undefined,
    expirySeconds: expiry ? fromLong(expiry.seconds) : undefined,
    autoRenewAccount: autoRenewAccount ? plainAccountNum(autoRenewAccount) : undefined,
    autoRenewSeconds: autoRenewPeriod ? fromLong(autoRenewPeriod.seconds) : undefined,
    keys: Object.fromEntries(KEY_ROLES.flatMap((role) => (body[`${role}Key`] ? [[role, body[`${role}Key`]]] : []))),
  };
}

function keysIn(body: Definition): Extras {
  return { KEYS: countKeys(...KEY_ROLES.map((role) => body[`${role}Key`])) };
}

function create(op: Operation, body: proto.ITokenCreateTransactionBody): void {
  const isKnownType = (body.tokenType ?? 0) in proto.TokenType && (body.supplyType ?? 0) in proto.TokenSupplyType;
  ensureWellFormed(isKnownType, 'NOT_SUPPORTED');
  createToken(op, {
    ...attributesOf(body),
    memo: body.memo ?? '',
    metadata: copyOf(body.metadata),
    isNft: body.tokenType === proto.TokenType.NON_FUNGIBLE_UNIQUE,
    finite: body.supplyType === proto.TokenSupplyType.FINITE,
    // A real node reads this unsigned field as signed, so very large values become negative.
    decimals: (body.decimals ?? 0) | 0,
    initialSupply: fromSignedLong(body.initialSupply),
    maxSupply: fromLong(body.maxSupply),
    freezeDefault: body.freezeDefault === true,
    fees: feesOf(body.customFees),
  });
}

function update(op: Operation, body: proto.ITokenUpdateTransactionBody): void {
  const { memo, metadata, keyVerificationMode } = body;
  const texts = {
    memo: memo ? (memo.value ?? '') : undefined,
    metadata: metadata ? copyOf(metadata.value) : undefined,
  };
  const unverifiedKeys = keyVerificationMode === proto.TokenKeyValidation.NO_VALIDATION;
  updateToken(op, targetOf(body.token), { ...attributesOf(body), ...texts }, { unverifiedKeys });
}

function targetOf(token?: proto.ITokenID | null): number {
  ensureWellFormed(token, 'INVALID_TOKEN_ID');
  return tokenNum(token);
}

function holderOf(body: proto.ITokenFreezeAccountTransactionBody): { token: number; account: number } {
  const token = targetOf(body.token);
  ensureWellFormed(body.account, 'INVALID_ACCOUNT_ID');
  return { token, account: plainAccountNum(body.account) };
}

function associationOf({ account, tokens }: proto.ITokenAssociateTransactionBody): [account: number, tokens: number[]] {
  ensureWellFormed(account?.alias?.length || fromLong(account?.accountNum) !== 0n, 'INVALID_ACCOUNT_ID');
  for (const token of tokens ?? []) ensureWellFormed(fromLong(token.tokenNum) !== 0n, 'INVALID_TOKEN_ID');
  return [plainAccountNum(account), (tokens ?? []).map(tokenNum)];
}

function unitsOf({ amount, serialNumbers }: proto.ITokenBurnTransactionBody): { amount: bigint; serials: bigint[] } {
  return { amount: fromSignedLong(amount), serials: (serialNumbers ?? []).map(fromLong) };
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
        targetOf(body.token),
        unitsOf(body).serials,
        body.metadata ? copyOf(body.metadata.value) : undefined,
      ),
    ({ serialNumbers }) => ({ NFT_UPDATE: serialNumbers?.length }),
  ),
  operation(['tokenFeeScheduleUpdate', 'TOKENFEESCHEDULEUPDATE', 'TokenService/updateTokenFeeSchedule'], (op, body) =>
    updateFees(op, targetOf(body.tokenId), feesOf(body.customFees)),
  ),
  operation(['tokenDeletion', 'TOKENDELETION', 'TokenService/deleteToken'], (op, { token }) =>
    deleteToken(op, targetOf(token)),
  ),
  operation(
    ['tokenMint', 'TOKENMINT', 'TokenService/mintToken'],
    (op, body) =>
      mint(op, targetOf(body.token), { amount: unitsOf(body).amount, metadata: (body.metadata ?? []).map(copyOf) }),
    ({ amount, metadata }) =>
      fromLong(amount) === 0n && metadata?.length ? { TOKEN_MINT_NFT_BASE: 1, TOKEN_MINT_NFT: metadata.length } : {},
  ),
  operation(['tokenBurn', 'TOKENBURN', 'TokenService/burnToken'], (op, body) =>
    burn(op, targetOf(body.token), unitsOf(body)),
  ),
  operation(['tokenWipe', 'TOKENWIPE', 'TokenService/wipeTokenAccount'], (op, body) =>
    wipe(op, { ...holderOf(body), account: accountNum(op, body.account) }, unitsOf(body)),
  ),
  operation(
    ['tokenAssociate', 'TOKENASSOCIATE', 'TokenService/associateTokens'],
    (op, body) => associate(op, ...associationOf(body)),
    ({ tokens }) => ({ TOKEN_ASSOCIATE: tokens?.length }),
  ),
  operation(['tokenDissociate', 'TOKENDISSOCIATE', 'TokenService/dissociateTokens'], (op, body) =>
    dissociate(op, ...associationOf(body)),
  ),
  operation(['tokenFreeze', 'TOKENFREEZE', 'TokenService/freezeTokenAccount'], (op, body) =>
    setFrozen(op, holderOf(body), true),
  ),
  operation(['tokenUnfreeze', 'TOKENUNFREEZE', 'TokenService/unfreezeTokenAccount'], (op, body) =>
    setFrozen(op, holderOf(body), false),
  ),
  operation(['tokenGrantKyc', 'TOKENGRANTKYC', 'TokenService/grantKycToTokenAccount'], (op, body) =>
    setKyc(op, holderOf(body), true),
  ),
  operation(['tokenRevokeKyc', 'TOKENREVOKEKYC', 'TokenService/revokeKycFromTokenAccount'], (op, body) =>
    setKyc(op, holderOf(body), false),
  ),
  operation(['tokenPause', 'TOKENPAUSE', 'TokenService/pauseToken'], (op, { token }) =>
    setPaused(op, targetOf(token), true),
  ),
  operation(['tokenUnpause', 'TOKENUNPAUSE', 'TokenService/unpauseToken'], (op, { token }) =>
    setPaused(op, targetOf(token), false),
  ),
];

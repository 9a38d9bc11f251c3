import { longZero } from '../formats/encoding.js';
import { countKeys } from '../formats/keys.js';
import { createToken, type NewToken } from '../operations/create-token.js';
import { MAX_CUSTOM_FEES, THIS_TOKEN, updateFees } from '../operations/fee-schedule.js';
import { ensure, keyOf } from '../operations/operation.js';
import type { Attributes } from '../operations/token-attributes.js';
import { updateToken } from '../operations/update-token.js';
import type { CustomFee } from '../state/token-tables.js';
import type { Status } from '../status.js';
import { ensureInput, Halted, int64, type Method, type SystemCall, tokenNumAt, ZERO_ADDRESS } from './system-call.js';
import {
  type Expiry,
  expiryType,
  type FixedFee,
  fixedFeesType,
  type FractionalFee,
  fractionalFeesType,
  type HederaToken,
  type Keys,
  KEYS,
  knownId,
  readExpiry,
  readFees,
  readKeys,
  type RoyaltyFee,
  royaltyFeesType,
  tokenType,
} from './token-structs.js';

const CREATION_GAS = 100_000n;
const MAX_INT32 = 2n ** 31n - 1n;

/**
 * The three versions of the token creation ABI, which differ in their integer types. All three are supported, since old
 * dapps still use the first.
 */
const VERSIONS = [
  { token: tokenType('uint32', 'uint32'), supply: 'uint256,uint256', fee: 'uint32' },
  { token: tokenType('int64', 'uint32'), supply: 'uint64,uint32', fee: 'uint32' },
  { token: tokenType(), supply: 'int64,int32', fee: 'int64' },
];

type Fungible = [
  token: HederaToken,
  initialSupply: bigint,
  decimals: bigint,
  fixed?: FixedFee[],
  fractional?: FractionalFee[],
];
type NonFungible = [token: HederaToken, fixed?: FixedFee[], royalty?: RoyaltyFee[]];
const AT_CREATION = { thisToken: THIS_TOKEN, strict: true };

function createFungible(call: SystemCall, [token, supply, decimals, fixed = [], fractional]: Fungible): unknown[] {
  if (decimals > MAX_INT32) throw new Halted();
  const fees = readFees(call, { fixed, fractional }, AT_CREATION);
  return create(call, token, { isNft: false, initialSupply: int64(supply), decimals: Number(decimals), fees });
}

function createNonFungible(call: SystemCall, [token, fixed = [], royalty]: NonFungible): unknown[] {
  const fees = readFees(call, { fixed, royalty }, AT_CREATION);
  return create(call, token, { isNft: true, initialSupply: 0n, decimals: 0, fees });
}

/**
 * Creates a token. The value sent with the call must cover the creation fee. Only that fee is debited, so the caller
 * keeps any excess.
 */
function create(
  call: SystemCall,
  struct: HederaToken,
  kind: Pick<NewToken, 'isNft' | 'initialSupply' | 'decimals' | 'fees'>,
): unknown[] {
  const [name, symbol, treasuryAddress, memo, finite, maxSupply, freezeDefault, keyStructs, expiry] = struct;
  const { prices, value, sender } = call.frame;
  const keys = readKeys(call, keyStructs, keyOf(sender) ?? { keyList: { keys: [] } });
  const autoRenewAccount = knownId(call, expiry[1]) || undefined;
  const extras = {
    KEYS: countKeys(...Object.values(keys)),
    TOKEN_CREATE_WITH_CUSTOM_FEE: kind.fees.length > 0 || keys.feeSchedule ? 1 : 0,
  };
  // The caller pays the fee plus 20%. The gas of the call counts towards that total.
  const fee = prices.fee({ kind: 'TOKENCREATION', extras }).total;
  const cost = fee + fee / 5n - CREATION_GAS * prices.gas;
  call.gas = CREATION_GAS;
  if (value < cost) return [call.fail('INSUFFICIENT_TX_FEE', 'TOKENCREATION'), ZERO_ADDRESS];
  call.draft.collectFee(cost, sender.num);

  ensure(symbol !== '', 'MISSING_TOKEN_SYMBOL');
  const treasury = call.accountId(treasuryAddress);
  if (treasury <= 0) throw new Halted('PRECOMPILE_ERROR');
  ensure(call.draft.find(treasury), 'INVALID_ACCOUNT_ID');
  call.valueSpent = cost;

  // Pass on a renewal period of 0 instead of treating it as omitted, because token creation must reject it. Contracts
  // that use Hedera's Solidity library never send 0, because the library replaces it with a default.
  const times = { expirySeconds: expiry[0] || undefined, autoRenewAccount, autoRenewSeconds: expiry[2] };
  const token = { ...kind, ...times, name, symbol, memo, treasury, finite, maxSupply, freezeDefault, keys };
  const options = { gas: CREATION_GAS, reverts: true, signedKey: keys.admin };
  const { code, entity = 0 } = call.dispatch('TOKENCREATION', (op) => createToken(op, token), options);
  return [code, longZero(entity)];
}

/**
 * Updates a token. Unlike most other methods, an update reports a missing signature as `INVALID_SIGNATURE`, and not as
 * `INVALID_FULL_PREFIX_SIGNATURE_FOR_PRECOMPILE`. It also replaces two statuses with more specific ones.
 */
function update(call: SystemCall, address: string, changes: Attributes): unknown[] {
  const token = call.token(address);
  const renamed: Partial<Record<Status, Status>> = {};
  if (token && !token.keys.admin) renamed.INVALID_SIGNATURE = 'TOKEN_IS_IMMUTABLE';
  if (!call.draft.find(changes.treasury ?? 0)) renamed.INVALID_ACCOUNT_ID = 'INVALID_TREASURY_ACCOUNT_FOR_TOKEN';
  const options = { renamed, extras: { KEYS: countKeys(...Object.values(changes.keys ?? {})) } };
  return [call.dispatch('TOKENUPDATE', (op) => updateToken(op, tokenNumAt(address), changes), options).code];
}

function updateInfo(call: SystemCall, [token, struct]: [string, HederaToken]): unknown[] {
  const [name, symbol, treasury, memo, , , , keys, expiry] = struct;
  // A blank memo keeps the old memo, but still counts as a memo update and so requires the admin key.
  const texts = {
    name: name || undefined,
    symbol: symbol || undefined,
    memo: memo.trim() ? memo : call.token(token)?.memo,
  };
  const parties = { treasury: call.optionalAccountId(treasury), keys: readKeys(call, keys) };
  return update(call, token, { ...texts, ...parties, ...readExpiry(call, expiry) });
}

function replaceFees(call: SystemCall, token: string, structs: Parameters<typeof readFees>[1]): unknown[] {
  const num = tokenNumAt(token);
  const fees: CustomFee[] = readFees(call, structs, { thisToken: num, strict: false });
  ensureInput(fees.length <= MAX_CUSTOM_FEES, 'CUSTOM_FEES_LIST_TOO_LONG');
  return [call.dispatch('TOKENFEESCHEDULEUPDATE', (op) => updateFees(op, num, fees)).code];
}

const creation = { returns: 'int64,address', payable: true };

export const TOKEN_DEFINITIONS: Method[] = [
  ...VERSIONS.flatMap(({ token, supply, fee }): Method[] => [
    { ...creation, signature: `createFungibleToken(${token},${supply})`, run: createFungible },
    {
      ...creation,
      signature: `createFungibleTokenWithCustomFees(${token},${supply},${fixedFeesType(fee)},${fractionalFeesType(fee)})`,
      run: createFungible,
    },
    { ...creation, signature: `createNonFungibleToken(${token})`, run: createNonFungible },
    {
      ...creation,
      signature: `createNonFungibleTokenWithCustomFees(${token},${fixedFeesType(fee)},${royaltyFeesType(fee)})`,
      run: createNonFungible,
    },
    { signature: `updateTokenInfo(address,${token})`, returns: 'int64', run: updateInfo },
  ]),
  ...['uint32', 'int64'].map((int) => ({
    signature: `updateTokenExpiryInfo(address,${expiryType(int)})`,
    returns: 'int64',
    run: (call: SystemCall, [token, expiry]: [string, Expiry]) => update(call, token, readExpiry(call, expiry)),
  })),
  {
    signature: `updateTokenKeys(address,${KEYS})`,
    returns: 'int64',
    run: (call, [token, keys]: [string, Keys]) => update(call, token, { keys: readKeys(call, keys) }),
  },
  {
    signature: `updateFungibleTokenCustomFees(address,${fixedFeesType()},${fractionalFeesType()})`,
    returns: 'int64',
    run: (call, [token, fixed, fractional]: [string, FixedFee[], FractionalFee[]]) =>
      replaceFees(call, token, { fixed, fractional }),
  },
  {
    signature: `updateNonFungibleTokenCustomFees(address,${fixedFeesType()},${royaltyFeesType()})`,
    returns: 'int64',
    run: (call, [token, fixed, royalty]: [string, FixedFee[], RoyaltyFee[]]) =>
      replaceFees(call, token, { fixed, royalty }),
  },
];

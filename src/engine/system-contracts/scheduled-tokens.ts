// A contract can schedule the creation or the update of a token, by passing the call data of the token service's method
// to `scheduleNative`. A schedule stores a protobuf transaction, so this file converts between the two forms.

import { proto } from '@hiero-ledger/proto';
import { fromHex, hex, isLongZero, longZero } from '../formats/encoding.js';
import { encodeKey } from '../formats/keys.js';
import { copyOf, fromLong, toAccountId, toLong, toTokenId } from '../formats/protobuf.js';
import { THIS_TOKEN } from '../operations/fee-schedule.js';
import { ensure, keyOf } from '../operations/operation.js';
import type { TokenKeys } from '../operations/token-attributes.js';
import { feesOf, toCustomFee } from '../operations/wire-fees.js';
import { liveSchedule } from '../schedules/schedule-rules.js';
import { decodeScheduled } from '../schedules/scheduled-body.js';
import { type CustomFee, HBAR, KEY_ROLES, type Token } from '../state/token-tables.js';
import { decodeArguments, MethodTable } from './method-table.js';
import { Halted, int64, type Method, SUCCESS, type SystemCall, tokenNumAt } from './system-call.js';
import { TOKEN_DEFINITIONS } from './token-definitions.js';
import {
  BLANK_TOKEN,
  type FixedFee,
  type FractionalFee,
  type HederaToken,
  readExpiry,
  readFees,
  readKeys,
  type RoyaltyFee,
  TOKEN_INFO,
  tokenInfoStruct,
} from './token-structs.js';

const SCHEDULABLE = new MethodTable(
  TOKEN_DEFINITIONS.filter(({ signature }) => /^(create|updateTokenInfo\()/.test(signature)),
);
const AT_CREATION = { thisToken: THIS_TOKEN, strict: true };

/**
 * Given the input of a call to `scheduleNative`, returns false if it names a method of the token service that cannot be
 * scheduled. Halts if the input cannot be decoded.
 */
export function canScheduleToken(input: Uint8Array): boolean {
  const [contract, data] = decodeArguments('address,bytes,address', input.subarray(4)) as [string, string];
  return Number(contract) !== 0x167 || SCHEDULABLE.find(fromHex(data)) !== undefined;
}

/** Converts the call data of a method that creates or updates a token to the equivalent Hedera transaction. */
export function tokenTransactionOf(call: SystemCall, data: Uint8Array): proto.ISchedulableTransactionBody {
  const [, name = '', types = ''] = /^(\w+)\((.*)\)$/.exec(SCHEDULABLE.find(data)?.signature ?? '') ?? [];
  const args = decodeArguments(types, data.subarray(4));
  if (name === 'updateTokenInfo') return { tokenUpdate: updateOf(call, ...(args as [string, HederaToken])) };
  if (name.startsWith('createNonFungible')) {
    const [token, fixed = [], royalty] = args as [HederaToken, FixedFee[]?, RoyaltyFee[]?];
    const creation = creationOf(call, token, readFees(call, { fixed, royalty }, AT_CREATION));
    return { tokenCreation: { ...creation, tokenType: proto.TokenType.NON_FUNGIBLE_UNIQUE } };
  }
  const [token, supply, decimals, fixed = [], fractional] = args as [
    HederaToken,
    bigint,
    bigint,
    FixedFee[]?,
    FractionalFee[]?,
  ];
  if (BigInt.asIntN(32, decimals) !== decimals) throw new Halted();
  const creation = creationOf(call, token, readFees(call, { fixed, fractional }, AT_CREATION));
  return { tokenCreation: { ...creation, initialSupply: toLong(int64(supply)), decimals: Number(decimals) } };
}

function creationOf(call: SystemCall, struct: HederaToken, fees: CustomFee[]): proto.ITokenCreateTransactionBody {
  const [, , , memo, finite, maxSupply, freezeDefault, keys, [, , renewalSeconds]] = struct;
  return {
    ...sharedFieldsOf(call, struct, readKeys(call, keys, keyOf(call.frame.sender))),
    memo,
    supplyType: finite ? proto.TokenSupplyType.FINITE : proto.TokenSupplyType.INFINITE,
    maxSupply: toLong(maxSupply),
    freezeDefault,
    autoRenewPeriod: { seconds: toLong(renewalSeconds) },
    customFees: fees.map(toCustomFee),
  };
}

function updateOf(call: SystemCall, token: string, struct: HederaToken): proto.ITokenUpdateTransactionBody {
  const [, , , memo, , , , keys] = struct;
  return {
    ...sharedFieldsOf(call, struct, readKeys(call, keys)),
    token: toTokenId(tokenNumAt(token)),
    memo: memo.trim() ? { value: memo } : undefined,
  };
}

function sharedFieldsOf(
  call: SystemCall,
  [name, symbol, treasuryAddress, , , , , , expiry]: HederaToken,
  keys: TokenKeys,
): Omit<proto.ITokenCreateTransactionBody & proto.ITokenUpdateTransactionBody, 'memo' | 'metadata'> {
  const treasury = call.optionalAccountId(treasuryAddress);
  const { expirySeconds, autoRenewAccount, autoRenewSeconds } = readExpiry(call, expiry);
  return {
    ...Object.fromEntries(KEY_ROLES.map((role) => [`${role}Key`, keys[role]])),
    name,
    symbol,
    treasury: treasury === undefined ? undefined : toAccountId(treasury),
    expiry: expirySeconds === undefined ? undefined : { seconds: toLong(expirySeconds) },
    autoRenewAccount: autoRenewAccount === undefined ? undefined : toAccountId(autoRenewAccount),
    autoRenewPeriod: autoRenewSeconds === undefined ? undefined : { seconds: toLong(autoRenewSeconds) },
  };
}

/** Describes the token that a schedule would create. Reverts if the schedule does not create a token of this type. */
function scheduledToken(call: SystemCall, address: string, { isNft }: { isNft: boolean }): Token {
  if (!isLongZero(address)) throw new Halted();
  const schedule = liveSchedule(call.draft, Number(address));
  ensure(schedule, 'RECORD_NOT_FOUND');
  const body = decodeScheduled(schedule).tokenCreation;
  ensure(body && (body.tokenType === proto.TokenType.NON_FUNGIBLE_UNIQUE) === isNft, 'INVALID_SCHEDULE_ID');
  const numOf = (id?: proto.IAccountID | null): number => Number(fromLong(id?.accountNum));
  return {
    ...BLANK_TOKEN,
    name: body.name ?? '',
    symbol: body.symbol ?? '',
    memo: body.memo ?? '',
    metadata: copyOf(body.metadata),
    decimals: (body.decimals ?? 0) | 0,
    treasury: numOf(body.treasury),
    keys: Object.fromEntries(KEY_ROLES.map((role) => [role, encodeKey(body[`${role}Key`] ?? {})])),
    supply: BigInt.asIntN(64, fromLong(body.initialSupply)),
    maxSupply: fromLong(body.maxSupply),
    freezeDefault: body.freezeDefault === true,
    expirySeconds: fromLong(body.expiry?.seconds),
    autoRenewAccount: numOf(body.autoRenewAccount),
    autoRenewSeconds: fromLong(body.autoRenewPeriod?.seconds),
    fees: feesOf(body.customFees).map((fee) =>
      fee.type === 'fixed' && fee.token === THIS_TOKEN ? { ...fee, token: HBAR } : fee,
    ),
  };
}

export const SCHEDULED_TOKEN_QUERIES: Method[] = [
  {
    signature: 'getScheduledCreateFungibleTokenInfo(address)',
    returns: `int64,(${TOKEN_INFO},int32)`,
    view: true,
    run(call, [address]: [string]) {
      const token = scheduledToken(call, address, { isNft: false });
      return [SUCCESS, [tokenInfoStruct(token), token.decimals]];
    },
  },
  {
    signature: 'getScheduledCreateNonFungibleTokenInfo(address)',
    returns: `int64,(${TOKEN_INFO},int64,address,int64,bytes,address)`,
    view: true,
    run(call, [address]: [string]) {
      const token = scheduledToken(call, address, { isNft: true });
      // The struct also describes one NFT. None exists yet, so Hedera names the treasury as its owner and its spender.
      const treasury = longZero(token.treasury);
      return [SUCCESS, [tokenInfoStruct(token), 0n, treasury, 0n, hex(token.metadata), treasury]];
    },
  },
];

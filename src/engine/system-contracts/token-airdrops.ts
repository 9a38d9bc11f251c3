import type { Effects } from '../effects.js';
import type { EntityRef } from '../formats/encoding.js';
import { airdrop, LAST_RESERVED_ACCOUNT } from '../operations/airdrop.js';
import { adjust } from '../operations/balances.js';
import type { Operation } from '../operations/operation.js';
import { cancelAirdrops, claimAirdrops, MAX_AIRDROP_IDS } from '../operations/pending-airdrops.js';
import { MAX_REJECTIONS, type Rejection, rejectTokens } from '../operations/reject-tokens.js';
import { transferLogs } from '../operations/token-logs.js';
import { MAX_LINES, transferExtras, type Transfers } from '../operations/transfer.js';
import { priceOf } from '../prices.js';
import type { AirdropId } from '../state/airdrop.js';
import { FEE_ACCOUNT } from '../state/state.js';
import { HBAR, type Token } from '../state/token-tables.js';
import { dispatchGas } from './dispatch-gas.js';
import { ensureInput, type Method, type SystemCall, tokenNumAt } from './system-call.js';
import { checkLists, type TokenList } from './token-lists.js';

type PendingStruct = [sender: string, receiver: string, token: string, serial: bigint];

/** The least that `airdropTokens` charges as gas, in tinycents. This is Hedera's published price of $0.10. */
const AIRDROP_PRICE = 1_000_000_000n;
const TOO_MANY_TOKENS = 'TOKEN_REFERENCE_LIST_SIZE_LIMIT_EXCEEDED';

function withLogs(call: SystemCall, done: Effects & { code: bigint }): unknown[] {
  call.logs.push(...transferLogs(call.draft, done));
  return [done.code];
}

function readAirdrop(call: SystemCall, lists: TokenList[]): Transfers {
  const lines = lists.flatMap(([token, amounts]) =>
    amounts.map(([account, amount, approval]) => ({
      token: tokenNumAt(token),
      account: call.accountRef(account),
      amount,
      approval,
    })),
  );
  const nfts = lists.flatMap(([token, , moves]) =>
    moves.map(([from, to, serial, approval]) => ({
      token: tokenNumAt(token),
      from: call.accountRef(from),
      to: call.accountRef(to),
      serial,
      approval,
    })),
  );
  ensureInput(lines.length <= MAX_LINES && nfts.length <= MAX_LINES, TOO_MANY_TOKENS);
  const receivers = [
    ...lines.filter(({ amount }) => amount > 0n).map(({ account }) => account),
    ...nfts.map(({ to }) => to),
  ];
  const isReserved = (ref: EntityRef): boolean => typeof ref === 'number' && ref <= LAST_RESERVED_ACCOUNT;
  ensureInput(!receivers.some(isReserved), 'INVALID_RECEIVING_NODE_ACCOUNT');
  return { lines, nfts };
}

/**
 * Airdrops tokens. Besides the gas, the caller pays for pending airdrops and associations from its own HBAR balance.
 */
function airdropTokens(call: SystemCall, [lists]: [TokenList[]]): unknown[] {
  const { draft, sender, frame } = call;
  const transfers = readAirdrop(call, lists);
  let fee = 0n;
  const rule = (op: Operation): void => {
    checkLists(lists.map(([token, amounts, moves]) => [token, amounts.length + moves.length]));
    const { airdrops, prepaidAssociations } = airdrop(op, transfers);
    const perAssociation = frame.prices.fee({ kind: 'TOKENASSOCIATE' }).total;
    fee = frame.prices.airdrop() * BigInt(airdrops) + perAssociation * BigInt(prepaidAssociations);
    adjust(op, { token: HBAR, account: sender, amount: -fee }, 'INSUFFICIENT_PAYER_BALANCE');
    adjust(op, { token: HBAR, account: FEE_ACCOUNT, amount: fee });
  };
  const usage = { kind: 'TOKENAIRDROP', extras: transferExtras(draft, transfers) } as const;
  const done = call.dispatch('TOKENAIRDROP', rule, { gas: dispatchGas(frame.prices, usage, AIRDROP_PRICE) });
  if (call.child?.status === 'SUCCESS') call.child.chargedFee = fee;
  return withLogs(call, done);
}

function tokenAt(call: SystemCall, address?: string): Token {
  const token = call.token(address);
  ensureInput(token, 'INVALID_TOKEN_ID');
  return token;
}

function readPending(call: SystemCall, structs: PendingStruct[]): AirdropId<EntityRef>[] {
  ensureInput(structs.length <= MAX_AIRDROP_IDS, 'PENDING_AIRDROP_ID_LIST_TOO_LONG');
  return structs.map(([sender, receiver, address, serial]) => {
    const { num, isNft } = tokenAt(call, address);
    return {
      sender: call.accountRef(sender),
      receiver: call.accountRef(receiver),
      token: num,
      serial: isNft ? serial : undefined,
    };
  });
}

function claim(call: SystemCall, ids: AirdropId<EntityRef>[]): unknown[] {
  return withLogs(
    call,
    call.dispatch('TOKENCLAIMAIRDROP', (op) => claimAirdrops(op, ids)),
  );
}

function cancel(call: SystemCall, ids: AirdropId<EntityRef>[]): unknown[] {
  return [call.dispatch('TOKENCANCELAIRDROP', (op) => cancelAirdrops(op, ids)).code];
}

/**
 * Returns unwanted tokens to their treasuries. The gas is at least `units` times the published price of a rejection. As
 * on Hedera, no `Transfer` log is emitted.
 */
function reject(call: SystemCall, owner: EntityRef, rejections: Rejection[], units = 1): unknown[] {
  ensureInput(rejections.length <= MAX_REJECTIONS, TOO_MANY_TOKENS);
  const gas = dispatchGas(call.frame.prices, { kind: 'TOKENREJECT' }, priceOf('TOKENREJECT') * BigInt(units));
  return [call.dispatch('TOKENREJECT', (op) => rejectTokens(op, owner, rejections), { gas }).code];
}

export const TOKEN_AIRDROPS: Method[] = [
  {
    signature: 'airdropTokens((address,(address,int64,bool)[],(address,address,int64,bool)[])[])',
    returns: 'int64',
    run: airdropTokens,
  },
  {
    signature: 'claimAirdrops((address,address,address,int64)[])',
    returns: 'int64',
    run: (call, [structs]: [PendingStruct[]]) => claim(call, readPending(call, structs)),
  },
  {
    signature: 'cancelAirdrops((address,address,address,int64)[])',
    returns: 'int64',
    run: (call, [structs]: [PendingStruct[]]) => cancel(call, readPending(call, structs)),
  },
  {
    signature: 'rejectTokens(address,address[],(address,int64)[])',
    returns: 'int64',
    run(call, [owner, tokens, nfts]: [string, string[], [string, bigint][]]) {
      const rejections = [
        ...tokens.map((token) => ({ token: tokenNumAt(token) })),
        ...nfts.map(([token, serial]) => ({ token: tokenNumAt(token), serial })),
      ];
      return reject(call, call.accountRef(owner), rejections, rejections.length);
    },
  },
];

/** The methods at a token's own address. The caller is the receiver of a claim, and the sender of a cancellation. */
export const FACADE_AIRDROPS: Method[] = [
  ...['claimAirdropFT(address)', 'claimAirdropNFT(address,int64)'].map((signature) => ({
    signature,
    returns: 'int64',
    run: (call: SystemCall, [sender, serial]: [string, bigint?]) =>
      claim(call, [{ sender: call.accountRef(sender), receiver: call.sender, token: tokenAt(call).num, serial }]),
  })),
  ...['cancelAirdropFT(address)', 'cancelAirdropNFT(address,int64)'].map((signature) => ({
    signature,
    returns: 'int64',
    run: (call: SystemCall, [receiver, serial]: [string, bigint?]) =>
      cancel(call, [{ sender: call.sender, receiver: call.accountRef(receiver), token: tokenAt(call).num, serial }]),
  })),
  {
    signature: 'rejectTokenFT()',
    returns: 'int64',
    run: (call) => reject(call, call.sender, [{ token: tokenNumAt(call.target) }]),
  },
  {
    signature: 'rejectTokenNFTs(int64[])',
    returns: 'int64',
    run(call, [serials]: [bigint[]]) {
      const token = tokenNumAt(call.target);
      return reject(
        call,
        call.sender,
        serials.map((serial) => ({ token, serial })),
      );
    },
  },
];

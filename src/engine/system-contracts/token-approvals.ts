import type { Effects } from '../effects.js';
import { longZero } from '../formats/encoding.js';
import { approve, removeNftApprovals } from '../operations/allowances.js';
import { approvalLog, byAlias, byNumber, type Naming } from '../operations/token-logs.js';
import { nftKey, ownerOf } from '../state/token-tables.js';
import { Halted, int64, type Method, RevertedWithCode, SUCCESS, type SystemCall, tokenNumAt } from './system-call.js';

type Grant = [token: string, spender: string, amountOrSerial: bigint];

const DIRECT = { reverts: true, renamed: {} };
const NOT_OWNER = 'SENDER_DOES_NOT_OWN_NFT_SERIAL_NO';
const BY_FACADE = {
  reverts: true,
  renamed: { INVALID_SIGNATURE: NOT_OWNER, DELEGATING_SPENDER_DOES_NOT_HAVE_APPROVE_FOR_ALL: NOT_OWNER },
} as const;

const targetOf = (call: SystemCall): string => longZero(call.targetToken());

/**
 * Emits the approval logs. Each log names the caller as the owner, even if the caller acted on the real owner's behalf.
 */
function log(call: SystemCall, { approvals = [] }: Effects, name: Naming, nameSpender?: Naming): void {
  call.logs.push(...approvals.map((approval) => approvalLog({ ...approval, owner: call.sender }, name, nameSpender)));
}

/**
 * Emits the log of an approval that was made through 0x167. That log names the spender by its account number. If the
 * spender is an unused EVM address, it has no number, so Hedera halts here although the operation itself has succeeded.
 */
function logByNumber(call: SystemCall, effects: Effects, [, spender]: Grant): void {
  if (call.accountId(spender) < 0) {
    call.gas = call.frame.gasLimit;
    call.recordsResult = false;
    throw new Halted('PRECOMPILE_ERROR');
  }
  log(call, effects, byNumber);
}

function approveAmount(call: SystemCall, [token, spender, amount]: Grant, options: typeof DIRECT): Effects {
  const grant = {
    owner: call.sender,
    spender: call.accountId(spender),
    token: tokenNumAt(token),
    amount: int64(amount),
  };
  return call.dispatch('CRYPTOAPPROVEALLOWANCE', (op) => approve(op, { amounts: [grant] }), options);
}

/**
 * Approves a spender for one NFT. If the spender is the zero address or an unused EVM address, removes the NFT's
 * approval instead.
 */
function approveNft(call: SystemCall, [address, spenderAddress, serial]: Grant, options: typeof DIRECT): Effects {
  const [token, spender] = [call.token(address), call.accountId(spenderAddress)];
  const nft = call.draft.row(nftKey(tokenNumAt(address), int64(serial)));
  const owner = token && nft ? ownerOf(nft, token) : call.sender;
  const which = { owner, token: tokenNumAt(address), serials: [serial] };
  if (spender <= 0) return call.dispatch('CRYPTODELETEALLOWANCE', (op) => removeNftApprovals(op, [which]), options);
  const grant = { ...which, spender, delegatingSpender: owner === call.sender ? undefined : call.sender };
  return call.dispatch('CRYPTOAPPROVEALLOWANCE', (op) => approve(op, { nfts: [grant] }), options);
}

/**
 * Implements `setApprovalForAll`. If the token or the operator is unknown, the call returns a status code. Any other
 * failure reverts.
 */
function approveAll(call: SystemCall, [token, operator, forAll]: [string, string, boolean]): unknown[] {
  const grant = {
    owner: call.sender,
    spender: call.accountId(operator),
    token: tokenNumAt(token),
    serials: [],
    forAll,
  };
  const done = call.dispatch('CRYPTOAPPROVEALLOWANCE', (op) => approve(op, { nfts: [grant] }), { renamed: {} });
  const status = call.child?.status ?? 'SUCCESS';
  if (!['SUCCESS', 'INVALID_ALLOWANCE_SPENDER_ID', 'INVALID_TOKEN_ID'].includes(status))
    throw new RevertedWithCode(status);
  call.recordsResult = status === 'SUCCESS';
  log(call, done, byNumber, () => BigInt(operator));
  return [done.code];
}

export const TOKEN_APPROVALS: Method[] = [
  {
    signature: 'approve(address,address,uint256)',
    returns: 'int64,bool',
    run(call, grant: Grant) {
      logByNumber(call, approveAmount(call, grant, DIRECT), grant);
      return [SUCCESS, true];
    },
  },
  {
    signature: 'approveNFT(address,address,uint256)',
    returns: 'int64',
    run(call, grant: Grant) {
      logByNumber(call, approveNft(call, grant, DIRECT), grant);
      return [SUCCESS];
    },
  },
  { signature: 'setApprovalForAll(address,address,bool)', returns: 'int64', run: approveAll },
];

export const ERC20_APPROVAL: Method = {
  signature: 'approve(address,uint256)',
  returns: 'bool',
  run(call, args: [string, bigint]) {
    log(call, approveAmount(call, [targetOf(call), ...args], BY_FACADE), byAlias(call.draft));
    return [true];
  },
};

export const ERC721_APPROVAL: Method = {
  signature: 'approve(address,uint256)',
  returns: '',
  run(call, args: [string, bigint]) {
    log(call, approveNft(call, [targetOf(call), ...args], BY_FACADE), byAlias(call.draft));
    return [];
  },
};

export const FACADE_APPROVAL_FOR_ALL: Method = {
  signature: 'setApprovalForAll(address,bool)',
  returns: 'int64',
  run: (call, args: [string, boolean]) => approveAll(call, [targetOf(call), ...args]),
};
